// The directives that rewrite an answer's redirects and cookies.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern, Reading } from "../../config/reading.js";
import { derived, list, type Setting } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import type { ProxyPass } from "./url.js";

export interface Replacement {
  readonly from: Template | Pattern;
  readonly to: Template;
}

/** The rule that undoes a `proxy_pass`: the given one, or else that of the request's block. */
export interface DefaultRedirect {
  readonly defaultOf: ProxyPass | undefined;
}

export interface CookieFlags {
  readonly cookie: Template | Pattern;
  readonly flags: readonly Template[];
}

/** Whether the directive says `off`, which must be all that its block says of it. */
function isOff(reading: Reading): boolean {
  const saysOff = reading.args.length === 1 && reading.args[0] === "off";
  const earlier = (reading.scope.own[reading.name] ?? []) as unknown[];
  if (saysOff ? earlier.length > 0 : earlier.includes("off")) {
    throw reading.mistake(`"${reading.name}" directive is duplicate`);
  }
  return saysOff;
}

function readRedirect(reading: Reading): ("off" | DefaultRedirect | Replacement)[] {
  const [from, to] = reading.args;
  if (isOff(reading)) return ["off"];
  if (to !== undefined) return [replacement(from, to, reading)];
  if (from !== "default") throw reading.mistake(`invalid parameter "${from}"`);
  const pass = reading.scope.own.proxy_pass as ProxyPass | undefined;
  if (pass && typeof pass.url !== "string") {
    throw reading.mistake('"proxy_redirect default" cannot be used with "proxy_pass" directive with variables');
  }
  if (!pass && !reading.draft.isReadingOptions) {
    throw reading.mistake('"proxy_redirect default" should be placed after the "proxy_pass" directive');
  }
  return [{ defaultOf: pass }];
}

function readCookieRule(reading: Reading): ("off" | Replacement)[] {
  const [from, to] = reading.args;
  if (isOff(reading)) return ["off"];
  if (to === undefined) throw reading.mistake(`invalid parameter "${from}"`);
  if (reading.name === "proxy_cookie_path") return [replacement(from, to, reading)];
  if (from[0] === "~") return [replacement(`~*${from.slice(1)}`, to, reading)];
  return [replacement(from.replace(/^\./, ""), to.replace(/^\./, ""), reading)];
}

function replacement(from: Bytes, to: Bytes, reading: Reading): Replacement {
  const [, caseless, source] = /^~(\*?)(.*)$/s.exec(from) ?? [];
  const subject = source === undefined ? reading.template(from) : reading.pattern(source, caseless === "*");
  return { from: subject, to: reading.template(to) };
}

function readCookieFlags(reading: Reading): ("off" | CookieFlags)[] {
  const [name, ...flags] = reading.args;
  if (isOff(reading)) return ["off"];
  if (flags.length === 0) throw reading.mistake(`invalid parameter "${name}"`);
  const cookie = name[0] === "~" ? reading.pattern(name.slice(1), true) : reading.template(name);
  return [{ cookie, flags: flags.map((flag) => reading.template(flag)) }];
}

/** As in nginx, a block with no `proxy_redirect` inherits the default rule of the outermost block that has one. */
const outermostPass: Setting<ProxyPass | undefined> = {
  ...derived(undefined),
  merge: (own, inherited) => inherited ?? own,
};

export const REWRITE_DIRECTIVES = {
  proxy_outermost_pass: outermostPass,
  proxy_redirect: list("Rewrites `Location` and `Refresh`.", { args: [1, 2], shownDefault: "default" }, readRedirect),
  proxy_cookie_domain: list("Rewrites a cookie's domain.", { args: [1, 2] }, readCookieRule),
  proxy_cookie_path: list("Rewrites a cookie's path.", { args: [1, 2] }, readCookieRule),
  proxy_cookie_flags: list(
    "Adds or removes a cookie's `secure`, `httponly` and `samesite`.",
    { args: [1, 4] },
    readCookieFlags,
  ),
};
