import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern, Reading } from "../../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS } from "../../config/scope.js";
import { derived, list, local, optional, scalar, type Setting, single, words } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import {
  configPath,
  flag,
  integer,
  oneOf,
  readTemporaryFolder,
  size,
  template,
  text,
  time,
} from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { claimContent, matchOf } from "../../core/site/location-directives.js";
import { tlsVersion } from "../ssl/protocols.js";
import { parseLocalAddress } from "../upstream/connection.js";
import { parseProxyUrl, type ProxyUrl } from "./url.js";

export interface ProxyPass {
  readonly url: Template;
  /** The path of its location, which the URL's own path replaces. */
  readonly locationPath: Bytes;
}

export interface Replacement {
  readonly from: Template | Pattern;
  readonly to: Template;
}

/** The rule that undoes a `proxy_pass`: the given one, or else that of the request's block. */
export interface DefaultRedirect {
  readonly defaultOf: ProxyPass | undefined;
}

/** With a port, an upstream's name would be taken for a host's. */
function checkPort(reading: Reading, { authority }: ProxyUrl): void {
  const [, host, port] = /^(.*):(\d+)$/.exec(lowerCase(authority)) ?? [];
  const upstreams = reading.draft.http.own.upstream as ReadonlyMap<Bytes, unknown> | undefined;
  if (port && upstreams?.has(host)) throw reading.mistake(`upstream "${host}" may not have port ${port}`);
}

function readProxyPass(reading: Reading): ProxyPass | undefined {
  const { scope } = reading;
  const url = reading.template(reading.args[0]);
  const match = matchOf(scope);
  if (typeof url === "string") {
    const parsed = parseProxyUrl(url);
    if (typeof parsed === "string") throw reading.mistake(parsed);
    if (!reading.draft.isReadingOptions) reading.draft.finalChecks.push(() => checkPort(reading, parsed));
    if (parsed.uri && (scope.context !== "location" || match?.kind === "regex" || match?.kind === "named")) {
      throw reading.mistake(
        '"proxy_pass" cannot have URI part in location given by regular expression, or inside named location, ' +
          'or inside "if" statement, or inside "limit_except" block',
      );
    }
  }
  claimContent(scope, "proxy", true);
  const pass = { url, locationPath: match && match.kind !== "regex" ? match.path : "" };
  if (typeof url === "string") scope.own.proxy_outermost_pass = pass;
  return pass;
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

function readBind(reading: Reading): Template | undefined {
  const [written, option] = reading.args;
  if (option === "transparent") throw reading.unsupported(option);
  if (option !== undefined) throw reading.mistake(`invalid parameter "${option}"`);
  if (written === "off") return undefined;
  const address = reading.template(written);
  if (typeof address === "string" && !parseLocalAddress(address)) throw reading.mistake(`invalid address "${address}"`);
  return address;
}

const RETRY_STATUSES = [500, 502, 503, 504, 403, 404, 429].map((status) => `http_${status}`);
const retryCondition = oneOf("error", "timeout", "invalid_header", "non_idempotent", "off", ...RETRY_STATUSES);
const headerName = ({ args }: Reading): Bytes[] => args.map(lowerCase);
const ignorableHeader = oneOf(
  "X-Accel-Redirect",
  "X-Accel-Expires",
  "X-Accel-Limit-Rate",
  "X-Accel-Buffering",
  "X-Accel-Charset",
  "Expires",
  "Cache-Control",
  "Set-Cookie",
  "Vary",
);

export type IgnorableHeader = ReturnType<typeof ignorableHeader>;

/** As in nginx, a block with no `proxy_redirect` inherits the default rule of the outermost block that has one. */
const outermostPass: Setting<ProxyPass | undefined> = {
  ...derived(undefined),
  merge: (own, inherited) => inherited ?? own,
};

export const PROXY_DIRECTIVES = {
  proxy_pass: local(
    single(
      "The URL or the upstream to pass requests to.",
      undefined,
      { in: [...CONTENT_BLOCKS, "limit_except"] },
      readProxyPass,
    ),
    BRANCHES,
  ),
  proxy_outermost_pass: outermostPass,
  proxy_method: optional("The method to send.", template),
  proxy_http_version: scalar("The HTTP to speak.", oneOf("1.0", "1.1"), "1.0"),
  proxy_set_header: list("A header to send; an empty one is left out.", { args: [2, 2] }, (reading) => [
    { name: reading.args[0], value: reading.template(reading.args[1]) },
  ]),
  proxy_set_body: optional("The body to send.", template),
  proxy_pass_request_headers: scalar("Sends the client's headers.", flag, true),
  proxy_pass_request_body: scalar("Sends the client's body.", flag, true),
  proxy_request_buffering: scalar("Reads the whole body first.", flag, true),

  proxy_buffering: scalar("When off, each piece of the answer goes on at once.", flag, true),
  proxy_buffer_size: scalar("How much of a buffered answer that is not chunked is gathered first.", size, 4096),
  proxy_max_temp_file_size: single(
    "How much may wait in a file for a slow client; 0 for none.",
    1024 ** 3,
    { shownDefault: "1024m" },
    (reading) => size(reading.args[0], reading),
  ),
  proxy_temp_path: single<Bytes | undefined>(
    "The folder for such files, in place of the system's.",
    undefined,
    { args: [1, 4] },
    readTemporaryFolder,
  ),
  proxy_hide_header: list("A header of the answer to drop.", {}, headerName),
  proxy_pass_header: list("One to pass, that is dropped by default.", {}, headerName),
  proxy_ignore_headers: words("Headers of the answer not to act on.", ignorableHeader, []),
  proxy_redirect: list("Rewrites `Location` and `Refresh`.", { args: [1, 2], shownDefault: "default" }, readRedirect),
  proxy_cookie_domain: list("Rewrites a cookie's domain.", { args: [1, 2] }, readCookieRule),
  proxy_cookie_path: list("Rewrites a cookie's path.", { args: [1, 2] }, readCookieRule),
  proxy_intercept_errors: scalar("Gives an answer's status to `error_page`.", flag, false),
  proxy_ignore_client_abort: scalar("Goes on when the client leaves.", flag, false),

  proxy_bind: single<Template | undefined>("The address to connect from.", undefined, { args: [1, 2] }, readBind),
  proxy_connect_timeout: scalar("The time to connect.", time, 60_000),
  proxy_send_timeout: scalar("The longest pause in sending.", time, 60_000),
  proxy_read_timeout: scalar("The longest pause in the answer.", time, 60_000),
  proxy_next_upstream: words("When to try the next server.", retryCondition, ["error", "timeout"]),
  proxy_next_upstream_tries: scalar("The most tries; 0 for no limit.", integer, 0),
  proxy_next_upstream_timeout: scalar("The time for all of them; 0 for no limit.", time, 0),

  proxy_ssl_server_name: scalar("Names the server in the handshake.", flag, false),
  proxy_ssl_name: optional("The name to ask for and to verify.", template),
  proxy_ssl_verify: scalar("Verifies the server's certificate.", flag, false),
  proxy_ssl_trusted_certificate: optional("A file with the authorities to trust.", configPath),
  proxy_ssl_session_reuse: scalar("Resumes the latest session with a server.", flag, true),
  proxy_ssl_protocols: words("The versions of TLS to offer.", tlsVersion, []),
  proxy_ssl_ciphers: optional("The ciphers to offer.", text),
};

/** The settings of a block that proxies. */
export type ProxyConf = Conf<typeof PROXY_DIRECTIVES> & { readonly proxy_pass: ProxyPass };
