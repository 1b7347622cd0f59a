import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS } from "../../config/scope.js";
import { list, local, optional, scalar, single, words } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { flag, integer, oneOf, type Parser, readTemporaryFolder, size, template, time } from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { claimContent, matchOf } from "../../core/site/location-directives.js";
import type { CacheConf } from "../cache/directives.js";
import { parseLocalAddress } from "../upstream/connection.js";
import { REWRITE_DIRECTIVES } from "./rewrite-directives.js";
import { TLS_DIRECTIVES } from "./tls-directives.js";
import { parseProxyUrl, type ProxyPass, type ProxyUrl } from "./url.js";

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

export function readBind(reading: Reading): Template | undefined {
  const [written, option] = reading.args;
  if (option === "transparent") throw reading.unsupported(option);
  if (option !== undefined) throw reading.mistake(`invalid parameter "${option}"`);
  if (written === "off") return undefined;
  const address = reading.template(written);
  if (typeof address === "string" && !parseLocalAddress(address)) throw reading.mistake(`invalid address "${address}"`);
  return address;
}

/** `true` stands for the file that `root` or `alias` gives. */
function readStore(reading: Reading): Template | true | undefined {
  const [written] = reading.args;
  if (written === "off") return undefined;
  if (written === "") throw reading.mistake("empty path");
  if (reading.scope.own.proxy_cache)
    throw reading.mistake('"proxy_store" directive is incompatible with "proxy_cache"');
  reading.scope.own.proxy_cache ??= undefined;
  return written === "on" || reading.template(written);
}

/** As a file's mode. Its owner may always read and write it. */
function readStoreAccess(reading: Reading): number {
  let mode = 0o600;
  for (const arg of reading.args) {
    const [, who, rights] = /^(user|group|all):(rw?)$/.exec(arg) ?? [];
    if (!who) throw reading.mistake(`invalid value "${arg}"`);
    mode |= (rights === "rw" ? 6 : 4) << (3 * ["all", "group", "user"].indexOf(who));
  }
  return mode;
}

const rate: Parser<Template> = (value, reading) =>
  value.includes("$") ? reading.template(value) : `${size(value, reading)}`;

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
  proxy_limit_rate: scalar("The bytes a second at which a buffered answer is read; 0 for no limit.", rate, "0"),
  proxy_force_ranges: scalar("Serves a range of any answer whose length is known.", flag, false),
  proxy_pass_trailers: scalar("Passes on the fields that follow a chunked answer.", flag, false),
  proxy_store: single(
    "Saves each 200's body: `on` for the request's own file, or a path.",
    undefined,
    { shownDefault: "off" },
    readStore,
  ),
  proxy_store_access: single(
    "Who may use such files.",
    0o600,
    { args: [1, 3], shownDefault: "user:rw" },
    readStoreAccess,
  ),
  proxy_hide_header: list("A header of the answer to drop.", {}, headerName),
  proxy_pass_header: list("One to pass, that is dropped by default.", {}, headerName),
  proxy_ignore_headers: words("Headers of the answer not to act on.", ignorableHeader, []),
  ...REWRITE_DIRECTIVES,
  proxy_intercept_errors: scalar("Gives an answer's status to `error_page`.", flag, false),
  proxy_ignore_client_abort: scalar("Goes on when the client leaves.", flag, false),

  proxy_bind: single<Template | undefined>("The address to connect from.", undefined, { args: [1, 2] }, readBind),
  proxy_connect_timeout: scalar("The time to connect.", time, 60_000),
  proxy_send_timeout: scalar("The longest pause in sending.", time, 60_000),
  proxy_read_timeout: scalar("The longest pause in the answer.", time, 60_000),
  proxy_next_upstream: words("When to try the next server.", retryCondition, ["error", "timeout"]),
  proxy_next_upstream_tries: scalar("The most tries; 0 for no limit.", integer, 0),
  proxy_next_upstream_timeout: scalar("The time for all of them; 0 for no limit.", time, 0),

  ...TLS_DIRECTIVES,
};

/** The settings of a block that proxies. */
export type ProxyConf = Conf<typeof PROXY_DIRECTIVES> &
  Omit<CacheConf, "proxy_ignore_headers"> & { readonly proxy_pass: ProxyPass };
