import { decodeBase64 } from "../../runtime/codec/base64.js";
import { digest, isSameSecret } from "../../runtime/codec/digest.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { UP_TO_LOCATION } from "../config/scope.js";
import type { Rule, Setting } from "../config/setting.js";
import type { Template } from "../config/template.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { Slot } from "../core/state.js";
import { acyclic, expand } from "../core/variables.js";

/** Either a secret, or the two others. */
interface Scheme {
  secure_link?: Template;
  secure_link_md5?: Template;
  secure_link_secret?: Bytes;
}

const SUMMARIES = {
  secure_link: "What the link brings: an MD5 in base64url, and perhaps a comma and a time of expiry.",
  secure_link_md5: "The text whose MD5 that must be.",
  secure_link_secret: "Checks URIs of the form `/prefix/MD5/link` instead, where the MD5 is of the link and this word.",
};

function readScheme(reading: Reading, key: string): void {
  const own = reading.scope.collection<Scheme>(key, {});
  const [value] = reading.args;
  if (reading.name === "secure_link_secret") own.secure_link_secret = value;
  else own[reading.name as "secure_link" | "secure_link_md5"] = reading.template(value);
  if (own.secure_link_secret !== undefined && Object.keys(own).length > 1) {
    throw reading.mistake('"secure_link_secret" cannot be mixed with "secure_link" and "secure_link_md5"');
  }
}

const scheme: Setting<Readonly<Scheme>> = {
  initial: {},
  rules(key) {
    const read = (reading: Reading) => readScheme(reading, key);
    const rule = (name: string, summary: string): Rule => ({
      summary,
      in: UP_TO_LOCATION,
      args: [1, 1],
      once: name,
      read,
    });
    return Object.fromEntries(Object.entries(SUMMARIES).map(([name, summary]) => [name, rule(name, summary)]));
  },
  merge: (own, inherited) =>
    own.secure_link_secret === undefined ? { ...inherited, ...own, secure_link_secret: undefined } : own,
};

const expiries = new Slot<Bytes>({ endsAtRedirect: true });

function linkInUri({ client }: Exchange, secret: Bytes): Bytes | undefined {
  const [, md5, link] = /^\/[^/]*\/([\da-f]{32})\/(.+)$/is.exec(client.target) ?? [];
  return md5 && isSameSecret(md5.toLowerCase(), digest("md5", link + secret, "hex")) ? link : undefined;
}

function checkLink(exchange: Exchange): Bytes | undefined {
  const {
    secure_link: brought,
    secure_link_md5: signed,
    secure_link_secret: secret,
  } = secureLink.confOf(exchange.settings).secure_link;
  if (secret !== undefined) return linkInUri(exchange, secret);
  if (brought === undefined || signed === undefined) return undefined;
  const [, md5, expires] = /^([^,]*)(?:,(0*[1-9]\d{0,17}))?$/.exec(expand(exchange, brought)) ?? [];
  // The signed text is likely to hold this.
  if (expires !== undefined) expiries.set(exchange, expires);
  if (md5 === undefined || md5.length > 24) return undefined;
  if (!isSameSecret(decodeBase64(md5, "base64url") ?? "", digest("md5", expand(exchange, signed)))) return undefined;
  return Number(expires) < Math.floor(exchange.worker.clock.now() / 1000) ? "0" : "1";
}

export const secureLink = defineModule({
  name: "Secure links",
  summary: "Checks that a link was signed with a secret, and has not expired.",
  directives: { secure_link: scheme },
  variables: {
    secure_link: {
      summary:
        "Empty if the link is forged, `0` if it has expired, else `1`. With `secure_link_secret`, the link itself.",
      get: acyclic("secure_link", checkLink),
    },
    secure_link_expires: {
      summary: "The link's time of expiry, for use in `secure_link_md5`.",
      get: (exchange) => expiries.get(exchange),
    },
  },
});
