import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../reading.js";
import type { Pattern, Template } from "../site.js";
import { configPath, flag, integer, oneOf, parameter, parseAddress, template, text, time } from "../values.js";
import { tlsVersion } from "./client.js";
import { list, optional, scalar, single, words } from "./setting.js";

export interface Replacement {
  readonly from: Template | Pattern;
  readonly to: Template;
}

export type RedirectRule = "default" | "off" | Replacement;

function readRedirect(reading: Reading): RedirectRule[] {
  const [from, to] = reading.args;
  return [to === undefined ? oneOf("default", "off")(from, reading) : replacement(from, to, reading)];
}

function readCookieRule(reading: Reading): Replacement[] {
  const [from, to] = reading.args;
  if (to === undefined && from === "off") return [];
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

export interface Resolver {
  readonly servers: readonly { readonly host: string; readonly port: number }[];
  readonly ipv4: boolean;
  readonly ipv6: boolean;
  /** How long answers are kept, whatever they say. */
  readonly valid?: number;
  /** OpenResty's `local=on`: the system's name servers. */
  readonly local: boolean;
}

function readResolver(reading: Reading): Resolver {
  const resolver = { servers: [] as Resolver["servers"][0][], ipv4: true, ipv6: true, local: false };
  let valid: number | undefined;
  for (const arg of reading.args) {
    const [name, value] = parameter(arg);
    if (name === "ipv4" || name === "ipv6" || name === "local") resolver[name] = flag(value, reading);
    else if (name === "valid") valid = time(value, reading);
    else {
      const address = value === "" ? parseAddress(arg, 53) : undefined;
      if (!address || "path" in address) throw reading.invalid(arg);
      resolver.servers.push(address);
    }
  }
  return { ...resolver, valid };
}

const RETRY_STATUSES = [500, 502, 503, 504, 403, 404, 429].map((status) => `http_${status}`);
const retryCondition = oneOf("error", "timeout", "invalid_header", "non_idempotent", "off", ...RETRY_STATUSES);
const lowerCase = (name: string) => name.toLowerCase();

export const PROXY_SETTINGS = {
  /** An nginx.conf starts with none; any other site uses the system's. */
  resolver: single<Resolver | "system" | undefined>("system", { args: [1, Infinity] }, readResolver),
  resolver_timeout: scalar(time, 30_000),
  proxy_set_header: list({ args: [2, 2] }, (reading) => [
    { name: reading.args[0], value: reading.template(reading.args[1]) },
  ]),
  proxy_hide_header: list({}, ({ args }) => args.map(lowerCase)),
  proxy_pass_header: list({}, ({ args }) => args.map(lowerCase)),
  proxy_ignore_headers: words(lowerCase, []),
  proxy_redirect: list({ args: [1, 2] }, readRedirect, ["default"]),
  proxy_cookie_domain: list({ args: [1, 2] }, readCookieRule),
  proxy_cookie_path: list({ args: [1, 2] }, readCookieRule),
  proxy_method: optional(template),
  proxy_set_body: optional(template),
  proxy_http_version: scalar(oneOf("1.0", "1.1"), "1.0"),
  proxy_buffering: scalar(flag, true),
  proxy_request_buffering: scalar(flag, true),
  proxy_pass_request_body: scalar(flag, true),
  proxy_pass_request_headers: scalar(flag, true),
  proxy_intercept_errors: scalar(flag, false),
  proxy_ignore_client_abort: scalar(flag, false),
  proxy_connect_timeout: scalar(time, 60_000),
  proxy_send_timeout: scalar(time, 60_000),
  proxy_read_timeout: scalar(time, 60_000),
  proxy_next_upstream: words(retryCondition, ["error", "timeout"]),
  proxy_next_upstream_tries: scalar(integer, 0),
  proxy_next_upstream_timeout: scalar(time, 0),
  proxy_ssl_server_name: scalar(flag, false),
  proxy_ssl_name: optional(template),
  proxy_ssl_verify: scalar(flag, false),
  proxy_ssl_trusted_certificate: optional(configPath),
  proxy_ssl_protocols: words(tlsVersion, []),
  proxy_ssl_ciphers: optional(text),
};
