// An upstream's URLs and cookies, made to fit the address that the client uses.

import { escapeUri } from "../../../runtime/codec/uri.js";
import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { matches } from "../../core/patterns.js";
import { expand } from "../../core/variables.js";
import type { ProxyConf, ProxyPass, Replacement } from "./directives.js";

/** What of `text` stays around a rule's replacement, if the rule's plain text applies to it. */
type Comparison = (text: Bytes, from: Bytes) => [before: Bytes, after: Bytes] | undefined;

const byStart: Comparison = (text, from) => (text.startsWith(from) ? ["", text.slice(from.length)] : undefined);

const byDomain: Comparison = (text, from) => {
  const dot = text[0] === "." ? "." : "";
  return lowerCase(text) === dot + lowerCase(from) ? [dot, ""] : undefined;
};

/** The text after the first rule that applies to it. */
function replaced(exchange: Exchange, rules: readonly Replacement[], text: Bytes, compare: Comparison) {
  for (const { from, to } of rules) {
    const isPattern = typeof from === "object" && "source" in from;
    const kept = isPattern ? matches(from, text, exchange) && ["", ""] : compare(text, expand(exchange, from));
    if (kept) return escapeUri(kept.join(expand(exchange, to)), "headerValue");
  }
  return undefined;
}

/** The URL after `proxy_redirect`, if that changes it. */
export function redirected(exchange: Exchange, conf: ProxyConf, url: Bytes): Bytes | undefined {
  const written = conf.proxy_redirect;
  const implied = [{ defaultOf: conf.proxy_outermost_pass }];
  const rules = (written.length > 0 ? written : implied).flatMap((rule) => {
    if (rule === "off") return [];
    return "from" in rule ? rule : defaultRule(exchange, rule.defaultOf ?? conf.proxy_pass);
  });
  return replaced(exchange, rules, url, byStart);
}

function defaultRule({ client }: Exchange, { url, locationPath }: ProxyPass): Replacement[] {
  if (typeof url !== "string") return [];
  const hasUri = /^\w+:\/\/[^/]*\//.test(url);
  return [{ from: hasUri ? url : `${url}/`, to: client.mount + (hasUri ? locationPath : "/") }];
}

/** A Set-Cookie after `proxy_cookie_domain` and `proxy_cookie_path`. */
export function rewrittenCookie(exchange: Exchange, conf: ProxyConf, cookie: Bytes): Bytes {
  const domains = conf.proxy_cookie_domain.filter((rule) => rule !== "off");
  const paths = conf.proxy_cookie_path.filter((rule) => rule !== "off");
  if (domains.length + paths.length === 0) return cookie;
  return cookie.replace(/(; *(domain|path) *= *)([^;]*)/gi, (whole, label: Bytes, name: Bytes, value: Bytes) => {
    const [rules, compare] = lowerCase(name) === "path" ? [paths, byStart] : [domains, byDomain];
    const changed = replaced(exchange, rules, value.trimEnd(), compare);
    return changed === undefined ? whole : label + changed;
  });
}
