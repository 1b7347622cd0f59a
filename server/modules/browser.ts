import { escapeUri } from "../../runtime/codec/uri.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { list, scalar, words } from "../config/setting.js";
import { flag, text } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { respondWithPage } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";
import { browserOf } from "../core/user-agent.js";

/** What finds each one's version in `User-Agent`. Opera comes first, since it may pose as the others. */
const VERSIONS = {
  opera: /Opera.(?=.)([\d.]*)/,
  msie: /^.{25}.*?MSIE (?=.)([\d.]*)/,
  gecko: /^.{13}.*?rv:(?=.)([\d.]*)/,
  safari: /^.{13}.*?Safari\/(?=.)([\d.]*)/,
  konqueror: /^.{25}.*?Konqueror\/(?=.)([\d.]*)/,
};

type Modern = "unlisted" | { readonly name: string; readonly since: number };

/** As in nginx, the first four parts count, and each is worth a hundred of the next. */
const versionNumber = (version: Bytes): number =>
  version.split(".", 4).reduce((sum, part, index) => sum + Number(part) * 100 ** (3 - index), 0);

function readModern(reading: Reading): Modern[] {
  const [written, version] = reading.args;
  const name = written.toLowerCase();
  if (version === undefined) {
    if (written !== "unlisted") throw reading.invalid(written, 'it must be "unlisted", or a browser and a version');
    return ["unlisted"];
  }
  if (!Object.hasOwn(VERSIONS, name)) throw reading.mistake(`unknown browser name "${written}"`);
  if (/[^\d.]/.test(version)) throw reading.mistake(`invalid browser version "${version}"`);
  return [{ name, since: versionNumber(version) }];
}

const directives = {
  modern_browser: list(
    `One of \`${Object.keys(VERSIONS).join("`, `")}\` and its first modern version, or \`unlisted\`.`,
    { args: [1, 2] },
    readModern,
  ),
  ancient_browser: words("Parts of `User-Agent` that mark an ancient browser, or `netscape4`.", text, []),
  modern_browser_value: scalar("What `$modern_browser` is for a modern one.", text, "1"),
  ancient_browser_value: scalar("What `$ancient_browser` is for an ancient one.", text, "1"),
  msie_refresh: scalar("Sends Internet Explorer a page that refreshes, in place of a 301 or 302.", flag, false),
};

function isModern({ request }: Exchange, conf: Conf<typeof directives>): boolean {
  const agent = request.headers.get("User-Agent") ?? "";
  const listed = conf.modern_browser.filter((entry) => entry !== "unlisted");
  for (const [name, pattern] of listed.length > 0 ? Object.entries(VERSIONS) : []) {
    const since = listed.find((entry) => entry.name === name)?.since ?? (name === "opera" ? Infinity : undefined);
    const version = pattern.exec(agent)?.[1];
    if (since !== undefined && version !== undefined) return versionNumber(version) >= since;
  }
  const isAncient = (part: Bytes) => (part === "netscape4" ? /^Mozilla\/[1-4].{5}/.test(agent) : agent.includes(part));
  return conf.modern_browser.includes("unlisted") && !conf.ancient_browser.some(isAncient);
}

const isMsie = (exchange: Exchange): boolean => browserOf(exchange)?.startsWith("msie") ?? false;

/** The page that takes the place of a redirect, if `msie_refresh` wants one. */
export function refreshPage(exchange: Exchange): Outcome | undefined {
  const { response } = exchange.request;
  const url = response.headers.get("Location");
  const { msie_refresh: isOn } = exchange.settings as Conf<typeof directives>;
  if (!isOn || url === undefined || !isMsie(exchange)) return undefined;
  response.errorStatus = 200;
  response.headers.delete("Location");
  const meta = `<meta http-equiv="Refresh" content="0; URL=${escapeUri(url, "refresh")}">`;
  return respondWithPage(exchange, `<html><head>${meta}</head><body></body></html>\r\n`);
}

export const browser = defineModule({
  name: "Browsers",
  summary: "Sorts browsers into modern and ancient ones, by their `User-Agent`.",
  directives,
  variables: {
    modern_browser: {
      summary: "Empty unless the browser is modern.",
      changeable: true,
      get: (exchange, conf) => (isModern(exchange, conf) ? conf.modern_browser_value : ""),
    },
    ancient_browser: {
      summary: "Empty if it is.",
      changeable: true,
      get: (exchange, conf) => (isModern(exchange, conf) ? "" : conf.ancient_browser_value),
    },
    msie: {
      summary: "`1` for Internet Explorer, and else empty.",
      changeable: true,
      get: (exchange) => (isMsie(exchange) ? "1" : ""),
    },
  },
  onStatus: (conf) =>
    conf.msie_refresh
      ? (exchange, status) => (status === 301 || status === 302 ? refreshPage(exchange) : undefined)
      : undefined,
});
