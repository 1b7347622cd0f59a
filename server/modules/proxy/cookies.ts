// An upstream's cookies, after `proxy_cookie_domain`, `proxy_cookie_path` and `proxy_cookie_flags`.

import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { matches } from "../../core/patterns.js";
import { expand } from "../../core/variables.js";
import type { ProxyConf } from "./directives.js";
import type { CookieFlags } from "./rewrite-directives.js";
import { byStart, type Comparison, isPattern, replaced } from "./rewriting.js";

interface Attribute {
  readonly name: Bytes;
  value: Bytes | undefined;
}

/** For each attribute: the flags that set it, the stronger first, and the one that removes it. */
const FLAGS = [
  { name: "Secure", setBy: { secure: undefined }, removedBy: "nosecure" },
  { name: "HttpOnly", setBy: { httponly: undefined }, removedBy: "nohttponly" },
  {
    name: "SameSite",
    setBy: { "samesite=strict": "Strict", "samesite=lax": "Lax", "samesite=none": "None" },
    removedBy: "nosamesite",
  },
];

const byDomain: Comparison = (text, from) => {
  const dot = text[0] === "." ? "." : "";
  return lowerCase(text) === dot + lowerCase(from) ? [dot, ""] : undefined;
};

const withoutOff = <Rule>(rules: readonly (Rule | "off")[]) => rules.filter((rule) => rule !== "off") as Rule[];

function parseAttribute(text: Bytes): Attribute {
  const equals = text.indexOf("=");
  if (equals < 0) return { name: text.trim(), value: undefined };
  return { name: text.slice(0, equals).trim(), value: text.slice(equals + 1).trim() };
}

/** As in nginx, a cookie that any rule applies to is also spaced anew. */
export function rewrittenCookie(exchange: Exchange, conf: ProxyConf, cookie: Bytes): Bytes {
  const { proxy_cookie_domain: domains, proxy_cookie_path: paths, proxy_cookie_flags: flagRules } = conf;
  if (domains.length + paths.length + flagRules.length === 0) return cookie;
  const [pair, ...attributes] = cookie.split(";").map(parseAttribute);
  if (pair.value === undefined) return cookie;
  let isChanged = false;
  for (const attribute of attributes) {
    const name = lowerCase(attribute.name);
    if (attribute.value === undefined || (name !== "domain" && name !== "path")) continue;
    const [rules, compare] = name === "path" ? [paths, byStart] : [domains, byDomain];
    const changed = replaced(exchange, withoutOff(rules), attribute.value, compare);
    attribute.value = changed ?? attribute.value;
    isChanged ||= changed !== undefined;
  }
  const flags = flagsFor(exchange, withoutOff(flagRules), pair.name);
  if (!isChanged && flags.length === 0) return cookie;
  const all = [pair, ...withFlags(attributes, flags)];
  return all.map(({ name, value }) => (value === undefined ? name : `${name}=${value}`)).join("; ");
}

/** Those of the first rule for the cookie. A word that is no flag is passed over, since a variable may give any. */
function flagsFor(exchange: Exchange, rules: readonly CookieFlags[], name: Bytes): Bytes[] {
  const rule = rules.find(({ cookie }) =>
    isPattern(cookie) ? matches(cookie, name, exchange) : lowerCase(expand(exchange, cookie)) === lowerCase(name),
  );
  const words = rule?.flags.map((flag) => lowerCase(expand(exchange, flag))) ?? [];
  return words.filter((word) => FLAGS.some(({ setBy, removedBy }) => word === removedBy || Object.hasOwn(setBy, word)));
}

function withFlags(given: readonly Attribute[], flags: readonly Bytes[]): Attribute[] {
  let attributes = [...given];
  for (const { name, setBy, removedBy } of FLAGS) {
    const isNamed = (attribute: Attribute) => lowerCase(attribute.name) === lowerCase(name);
    const setting = Object.entries(setBy).find(([flag]) => flags.includes(flag));
    const index = attributes.findIndex(isNamed);
    const value = setting?.[1];
    if (!setting && flags.includes(removedBy)) attributes = attributes.filter((attribute) => !isNamed(attribute));
    else if (setting && index < 0) attributes.push({ name, value });
    else if (value && lowerCase(attributes[index].value ?? "") !== lowerCase(value))
      attributes[index] = { name, value };
  }
  return attributes;
}
