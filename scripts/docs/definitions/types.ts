// The declarations use one name for one kind of value, so a name tells its type. Any other name is of type `any`.
import type { Signature } from "./syntax.js";

/** Each type has names. A name holds everywhere, or after `OWNER/` or `OWNER.FUNCTION/` for those alone. */
function byName(names: Readonly<Record<string, string>>): Map<string, string> {
  return new Map(Object.entries(names).flatMap(([type, list]) => list.split(/\s+/).map((name) => [name, type])));
}

const PARAMETERS = byName({
  // Lua turns a number into a string, and the other way.
  "string|number": `text subject regex uri name key host address file pattern escaped encoded query pool module
    message reason prefix mode pem der passphrase chain response label context salt aad tag encrypted server_name
    direction path size_or_pattern option signal port step`,
  string: "flags json ngx.re/flags",
  number: `status level seconds delay milliseconds max max_args max_headers max_bytes max_count max_len max_requests
    buffer_size method_id nth idle_timeout pool_size connect send read write stdout_read stderr_read size exptime
    init_ttl timeout n length count connections id pid depth rounds iv_len type dict/flags dict/init proc/wait
    precision ratio safe`,
  boolean: `wait raw jump binary no_request_line auto_clean no_padding ssl_verify send_status_req is_backup down on
    strong hex enable_padding`,
  table: "options tab ctx res logs config array names ngx.encode_args/args",
  "string|table": "args command",
  function: "func callback",
  thread: "thread thread1 thread2 ngx.thread.wait/...",
  "string|number|table": "data ngx.socket.connect/port tcpsock.connect/port red.connect/port",
  "string|function": "replace",
  "(string|number)?": "udpsock.setpeername/port",
  "(string|number|boolean)?": "tcpsock.sslhandshake/server_name",
  "ngx.CaptureOptions": "ngx.location.capture/options",
  "{ [1]: string, [2]: ngx.CaptureOptions? }[]": "ngx.location.capture_multi/list",
  "ngx.ConnectOptions": "ngx.socket.connect/options tcpsock.connect/options",
  "resty.redis.ConnectOptions": "red.connect/options",
});

/** An `ok` is true here and 1 there. Programs reuse one variable for both, which a narrower type would warn of. */
const RESULTS = byName({
  string: `method text data file phase prefix escaped query quoted encoded hex digest kind reason name der url request
    random key mac json path state ssl.get_tls1_version_str/version random.bytes/bytes ssl_session/id
    ssl_session/session ssl/type`,
  "string?": "err partial warning",
  number: "seconds version milliseconds",
  integer: "count id pid number from to bytes length fd level status port",
  "integer?": "dict.get_stale/flags ngx.re.find/to",
  boolean: "internal exiting ngx.thread.wait/ok ngx.run_worker_thread/ok",
  "boolean?": "stale forcible",
  "table<string, any>": "headers args hash",
  table: "captures logs servers peers results",
  "string[]": "keys names fields",
  "integer[]": "pids ids types",
  thread: "thread",
  function: "iterator",
  "ngx.CaptureResult": "ngx.location/res ngx.location/res1 ngx.location/res2 ngx.location/...",
  "lpeg.Pattern": "lpeg/pattern",
});

/** A first result is nil when an `err` is not. For these that takes a mistake in the program, if it happens at all. */
const NEVER_NIL = new Set(
  `ngx.req.get_headers ngx.resp.get_headers ngx.req.get_uri_args ngx.decode_args ngx.re.sub ngx.re.gsub ngx.re.gmatch
  base64.encode_base64url`.split(/\s+/),
);

/** These may give nil with no `err`. */
const MAY_BE_NIL = new Set(
  `ngx.req.get_body_data ngx.req.get_body_file ngx.req.http_version ngx.parse_http_time ngx.decode_base64
  ngx.decode_base64mime ngx.worker.id balancer.get_last_failure upstream.current_upstream_name
  clienthello.get_client_hello_server_name clienthello.get_client_hello_ext`.split(/\s+/),
);

function lookUp(types: ReadonlyMap<string, string>, { owner, name }: Signature, word: string): string {
  return types.get(`${owner}.${name}/${word}`) ?? types.get(`${owner}/${word}`) ?? types.get(word) ?? "any";
}

export const parameterType = (signature: Signature, name: string): string => lookUp(PARAMETERS, signature, name);

/** `classes` has the objects that methods are declared for, by the name that stands for one, such as `tcpsock`. */
export function resultType(signature: Signature, position: number, classes: ReadonlyMap<string, string>): string {
  const { owner, name, results } = signature;
  const type = classes.get(results[position]) ?? lookUp(RESULTS, signature, results[position]);
  const path = `${owner}.${name}`;
  const mayBeNil = MAY_BE_NIL.has(path) || (position === 0 && results.includes("err") && !NEVER_NIL.has(path));
  return mayBeNil && type !== "any" && !type.endsWith("?") ? `${type}|nil` : type;
}

/** The types of the fields whose value at the start does not tell. */
export const FIELD_TYPES: Readonly<Record<string, string | undefined>> = {
  "ngx.header": "table<string, any>",
  "ngx.var": "ngx.Variables",
  "ngx.arg": "any[]",
  "ngx.shared": "table<string, ngx.dict>",
  "ngx.status": "integer",
  "ngx.ctx": "table<any, any>",
  "ngx.headers_sent": "boolean",
  "ngx.is_subrequest": "boolean",
  "ndk.set_var": "table<string, fun(text: any): string>",
};

/** The tables that the types above name. */
export const CLASSES = `---@class ngx.CaptureOptions
---@field method? integer Such as \`ngx.HTTP_POST\`.
---@field args? string|table
---@field body? string
---@field headers? table<string, string|number>
---@field ctx? table
---@field vars? table<string, string|number>
---@field copy_all_vars? boolean
---@field share_all_vars? boolean
---@field always_forward_body? boolean

---@class ngx.CaptureResult
---@field status integer
---@field header table<string, any>
---@field body string
---@field truncated boolean

---@class ngx.ConnectOptions
---@field pool? string|number The name of the connection's pool.
---@field pool_size? integer
---@field backlog? integer How many more may wait for a connection of the pool.

---@class resty.redis.ConnectOptions: ngx.ConnectOptions
---@field ssl? boolean
---@field ssl_verify? boolean
---@field server_name? string
---@field username? string
---@field password? string
---@field db? integer

---@class lpeg.Pattern: lpeg
${["add", "sub", "mul", "div", "mod", "pow"].map((name) => `---@operator ${name}(any): lpeg.Pattern`).join("\n")}
---@operator unm: lpeg.Pattern
---@operator len: lpeg.Pattern`;
