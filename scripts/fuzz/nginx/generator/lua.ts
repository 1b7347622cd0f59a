import type { Directive } from "../scenario.js";
import type { Vocabulary } from "./vocabulary.js";

export type Phase = keyof typeof STATEMENTS;
type Maker = (words: Vocabulary) => string;

const read: Maker = (words) =>
  words.chance(0.55)
    ? `ngx.var${words
        .shownVariable()
        .replace(/^\$(\d)$/, "[$1]")
        .replace("$", ".")}`
    : words.pick([
        "ngx.ctx.k",
        "ngx.ctx.k",
        "ngx.status",
        "ngx.is_subrequest",
        "ngx.headers_sent",
        "ngx.req.is_internal()",
        "ngx.req.get_method()",
        "ngx.req.http_version()",
        "ngx.req.get_uri_args().q",
        'ngx.req.get_headers()["X-One"]',
        "ngx.req.get_headers().content_length",
        'ngx.header["X-Out"]',
        "ngx.header.content_type",
        "ngx.header.content_length",
        'ngx.resp.get_headers()["X-Out"]',
      ]);

/** An expression that tells nil, false, a string and a list apart. */
const shown: Maker = (words) => `show(${read(words)})`;

export const SHOW: Directive = {
  text: "init_by_lua_block",
  block: [
    { text: 'function show(v) return "<" .. (type(v) == "table" and table.concat(v, "|") or tostring(v)) .. ">" end' },
  ],
};

const value: Maker = (words) =>
  words.oneOf(
    () => words.pick(['"1"', '"x"', '""', '"a b"', "nil", '"q=6"']),
    () => `ngx.var.${words.pick(["a", "m1", "uri", "args", "arg_q", "http_x_one"])}`,
  );

const args: Maker = (words) => words.pick(['"q=8"', '""', "{}", '{ q = "a b" }', "{ q = { 1, 2 } }", "{ r = true }"]);
const method: Maker = (words) => `ngx.HTTP_${words.pick(["GET", "POST", "HEAD", "PUT"])}`;
const uri: Maker = (words) => `"${words.path()}${words.pick(["", "", "", "?q=9", "?", "%20y", " y"])}"`;

const writeState: Maker = (words) =>
  words.oneOf(
    () => `ngx.var.${words.pick(["a", "a", "b", "args", "m1", "n"])} = ${value(words)}`,
    () => `ngx.ctx.k = (ngx.ctx.k or "") .. ${shown(words)}`,
    () => `ngx.ctx.k = (ngx.ctx.k or "") .. ngx.get_phase()`,
  );

const writeRequest: Maker = (words) =>
  words.oneOf(
    () => `ngx.req.set_uri_args(${args(words)})`,
    () => `ngx.req.set_uri("${words.path()}${words.pick(["", "", " y", "%20"])}")`,
    () => `ngx.req.set_method(${method(words)})`,
    () => `ngx.req.set_header("X-One", ${words.chance(0.2) ? '{ "p", "q" }' : value(words)})`,
    () => `ngx.req.set_header(${words.pick(['"Cookie", "c=9"', '"Host", "other"', '"Range", "bytes=1-3"'])})`,
    () => `ngx.req.clear_header("${words.pick(["X-One", "Cookie", "Range", "If-None-Match", "X-Reply"])}")`,
  );

const useBody: Maker = (words) =>
  words.pick([
    "ngx.req.read_body()",
    "ngx.req.read_body() ngx.ctx.k = show(ngx.req.get_body_data())",
    "ngx.req.read_body() ngx.ctx.k = show(ngx.req.get_post_args().q)",
    'ngx.req.read_body() ngx.req.set_body_data("q=new")',
    "ngx.req.discard_body()",
  ]);

const writeHead: Maker = (words) =>
  words.oneOf(
    () => `ngx.header["X-Out"] = ${words.pick(['{ "p", "q" }', "nil", shown(words)])}`,
    () => `ngx.header["X-Lua"] = ${shown(words)}`,
    () => `ngx.status = ${words.pick([200, 201, 204, 302, 304, 403, 404, 500])}`,
    () =>
      `ngx.header.${words.pick([
        'content_type = "text/html"',
        "content_type = nil",
        "content_length = nil",
        'location = "/l"',
        'cache_control = "no-store"',
        "etag = '\"v1\"'",
        "last_modified = ngx.http_time(1e9)",
        'set_cookie = { "c=1", "d=2" }',
      ])}`,
  );

const print: Maker = (words) => (words.chance(0.9) ? `ngx.say(${shown(words)})` : sendNow(words));
const sendNow: Maker = (words) => words.pick(["ngx.flush(true)", "ngx.send_headers()", "ngx.eof()"]);

/** Only the main request captures, or two captures that reach themselves would double at each level. */
const capture: Maker = (words) => {
  const options = [
    ...words.maybe(0.25, () => `args = ${args(words)}`),
    ...words.maybe(0.25, () => `method = ${method(words)}`),
    ...words.maybe(0.15, () => 'body = "q=sub"'),
    ...words.maybe(0.15, () => 'vars = { a = "given" }'),
    ...words.maybe(0.2, () => "ctx = ngx.ctx"),
    ...words.maybe(0.4, () => `${words.pick(["share_all_vars", "copy_all_vars", "always_forward_body"])} = true`),
  ];
  const call = `ngx.location.capture(${uri(words)}${options.length > 0 ? `, { ${options.join(", ")} }` : ""})`;
  const header = words.pick(["X-Out", "Content-Type", "Content-Length", "Location"]);
  const result = words.pick(["r.status, r.body", "r.status, r.body", "r.truncated", `show(r.header["${header}"])`]);
  const use = words.chance(0.75) ? `ngx.say(${result})` : 'ngx.header["X-Sub"] = r.status';
  return `if not ngx.is_subrequest then ngx.req.read_body() local r = ${call} ${use} end`;
};

function sometimes(words: Vocabulary, statement: string): string {
  const condition = words.pick(["", "", "ngx.var.arg_q", "not ngx.req.is_internal()", "not ngx.var.http_x_one"]);
  return condition ? `if ${condition} then ${statement} end` : `do ${statement} end`;
}

const exit: Maker = (words) =>
  `ngx.exit(${words.pick([words.errorStatus(), words.pick(["ngx.OK", "ngx.OK", 200, 201, 204, 304, "ngx.ERROR"])])})`;

const exec: Maker = (words) => {
  const target = words.pick([uri(words), uri(words), ...words.names.map((name) => `"${name}"`)]);
  return `ngx.exec(${[target, ...words.maybe(0.3, () => args(words))].join(", ")})`;
};

const redirect: Maker = (words) => `ngx.redirect(${uri(words)}${words.pick(["", ", 301", ", 307"])})`;

const leave: Maker = (words) =>
  sometimes(
    words,
    words.chance(0.06) ? 'error("planned")' : `return ${words.pick([exit, exit, exec, exec, redirect])(words)}`,
  );

const jump: Maker = (words) => sometimes(words, `ngx.req.set_uri("${words.path()}", true)`);
const exitFilter: Maker = (words) => (words.chance(0.3) ? sometimes(words, `return ${exit(words)}`) : writeHead(words));

/** Where a body is split into chunks is free, so none of these depends on it. */
const filterBody: Maker = (words) =>
  words.pick([
    "ngx.arg[1] = ngx.arg[1]:upper()",
    `if ngx.arg[2] then ngx.arg[1] = ngx.arg[1] .. ${shown(words)} end`,
    `if ngx.arg[2] then ${writeState(words)} end`,
  ]);

const record: Maker = (words) => `ngx.log(ngx.ERR, "record(", ${shown(words)}, ")record")`;

const BEFORE_CONTENT = [writeState, writeState, writeRequest, writeRequest, writeRequest, useBody, writeHead, leave];

const STATEMENTS = {
  set: [writeState, writeRequest],
  server_rewrite: [...BEFORE_CONTENT, writeState, writeRequest, jump],
  rewrite: [...BEFORE_CONTENT, ...BEFORE_CONTENT, jump, jump, capture, print],
  access: [...BEFORE_CONTENT, ...BEFORE_CONTENT, capture, print],
  content: [writeState, writeRequest, useBody, writeHead, writeHead, print, print, capture, capture, leave],
  header_filter: [writeState, writeHead, writeHead, exitFilter],
  body_filter: [filterBody],
  log: [record],
} satisfies Record<string, Maker[]>;

export function luaHandler(words: Vocabulary, phase: Phase): Directive {
  const statements = words.several(1, 3, () => words.pick(STATEMENTS[phase])(words));
  if (phase === "content") statements.push(...words.several(0, 3, () => print(words)));
  if (phase === "set") statements.push(`return ${value(words)}`);
  const variable = phase === "set" ? ` ${words.pick(["$a", "$b"])}` : "";
  return { text: `${phase}_by_lua_block${variable}`, block: statements.map((text) => ({ text })) };
}
