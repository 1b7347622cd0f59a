// An upstream's URLs, made to fit the address that the client uses.

import { escapeUri } from "../../../runtime/codec/uri.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { matches } from "../../core/patterns.js";
import { expand } from "../../core/variables.js";
import type { ProxyConf } from "./directives.js";
import type { Replacement } from "./rewrite-directives.js";
import type { ProxyPass } from "./url.js";

/** What of `text` stays around a rule's replacement, if the rule's plain text applies to it. */
export type Comparison = (text: Bytes, from: Bytes) => [before: Bytes, after: Bytes] | undefined;

export const byStart: Comparison = (text, from) => (text.startsWith(from) ? ["", text.slice(from.length)] : undefined);

export const isPattern = (subject: Template | Pattern): subject is Pattern =>
  typeof subject === "object" && "source" in subject;

/** The text after the first rule that applies to it. */
export function replaced(exchange: Exchange, rules: readonly Replacement[], text: Bytes, compare: Comparison) {
  for (const { from, to } of rules) {
    const kept = isPattern(from) ? matches(from, text, exchange) && ["", ""] : compare(text, expand(exchange, from));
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
