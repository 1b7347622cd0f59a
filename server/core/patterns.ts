import { Regex } from "../../runtime/regex/regex.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Pattern } from "../config/reading.js";
import type { Exchange } from "./exchange.js";
import { setVariable } from "./variables.js";

const compiled = new WeakMap<Pattern, Regex>();

/** Whether the pattern matches. Given an exchange, a match sets `$1` to `$9` and the named captures there. */
export function matches(pattern: Pattern, subject: Bytes, exchange?: Exchange): boolean {
  let regex = compiled.get(pattern);
  if (!regex) compiled.set(pattern, (regex = new Regex(pattern.source, pattern.caseless ? "i" : "")));
  const captures = regex.captures(subject);
  if (!captures || !exchange) return captures !== undefined;
  exchange.captures = captures;
  for (const [name, groups] of regex.names) {
    const value = groups.map((group) => captures[group]).find((capture) => capture !== undefined);
    setVariable(exchange, name.toLowerCase(), value ?? "");
  }
  return true;
}
