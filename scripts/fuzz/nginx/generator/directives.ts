import type { Directive } from "../scenario.js";
import { luaHandler, type Phase } from "./lua.js";
import { PATTERNS, type Vocabulary } from "./vocabulary.js";

/** A directive, and the probability that a block has it. */
type Choice = readonly [probability: number, make: () => string | Directive];

const directive = (made: string | Directive): Directive => (typeof made === "string" ? { text: made } : made);

const choose = (words: Vocabulary, scale: number, choices: Choice[]): Directive[] =>
  choices.flatMap(([probability, make]) => words.maybe(probability * scale, make)).map(directive);

function rewrite(words: Vocabulary): string {
  const flag = words.pick(["", "", " last", " last", " last", " break", " break", " redirect", " permanent"]);
  const origin = words.chance(0.05) ? "http://example.test" : "";
  const uri = words.uri();
  const end = !uri.endsWith("?") && words.chance(0.15) ? "?" : "";
  return `rewrite ${words.pick(PATTERNS)} ${origin}${uri}${end}${flag}`;
}

const returning = (words: Vocabulary): string =>
  words.oneOf(
    () => `return ${words.errorStatus()}`,
    () => `return ${words.pick([200, 200, 201, 403, 404])} ${words.shown()}`,
    () => `return ${words.pick([200, 200, 201, 403, 404])} ${words.shown()}`,
    () => `return ${words.pick([301, 302, 307])} ${words.uri()}`,
    () => `return ${words.pick(["200", "204", "204", "302", "304", "400", "444", "http://example.test$uri"])}`,
  );

const condition = (words: Vocabulary): string =>
  words.oneOf(
    () => words.namedVariable(),
    () => `${words.namedVariable()} ${words.pick(["=", "!="])} ${words.pick(["1", "x", '""', "GET", "$a"])}`,
    () => `$uri ${words.pick(["~", "~*", "!~", "!~*"])} "${words.pick(PATTERNS)}"`,
    () =>
      `${words.namedVariable()} ${words.pick(["~", "~*", "!~"])} "${words.pick(["(.+)", "^(?<n>.)(.*)", "X", "\\d"])}"`,
    () =>
      `${words.pick(["", "!"])}-${words.pick("fdex")} ${words.pick(["$request_filename", "$document_root$uri", "$document_root/a"])}`,
  );

function scriptStep(words: Vocabulary): Directive {
  const set = () => `set ${words.pick(["$a", "$a", "$a", "$b", "$b", "$args", "$m1"])} ${words.value()}`;
  const rewriting = () => rewrite(words);
  const rare = () =>
    words.oneOf<string | Directive>(
      () => "break",
      () => returning(words),
      () => luaHandler(words, "set"),
    );
  return directive(words.oneOf(set, set, set, rewriting, rewriting, rare));
}

/** The directives of nginx's rewrite module, which run in order. */
export function script(words: Vocabulary, level: "server" | "location"): Directive[] {
  const conditional = (): Directive => ({
    text: `if (${condition(words)})`,
    block: [
      ...words.several(0, 2, () => scriptStep(words)),
      ...words.maybe(0.15, () => directive(returning(words))),
      ...(level === "location" ? settingsOfIf(words) : []),
    ],
  });
  return words.several(0, level === "server" ? 2 : 3, () => (words.chance(0.3) ? conditional() : scriptStep(words)));
}

function settingsOfIf(words: Vocabulary): Directive[] {
  return [
    ...choose(words, 0.5, responseChoices(words)),
    ...words.maybe(0.25, () => words.pick([echo, luaContent, plainProxy])(words)).flat(),
  ];
}

function errorPage(words: Vocabulary): string {
  const codes = words.pick(["404", "403 404", "401 403", "403 404 405 418", "500 502", "302 404", "404 412 416 500"]);
  const target = words.chance(0.1) ? "http://example.test/e?$args" : words.destination();
  return `error_page ${codes} ${words.pick(["", "", "= ", "= ", "=200 ", "=301 ", "=403 "])}${target}`;
}

/** What is also allowed inside an `if`. */
function responseChoices(words: Vocabulary): Choice[] {
  const lua = (probability: number, phase: Phase): Choice => [probability, () => luaHandler(words, phase)];
  const filter = () => words.pick(["", "", "-s 404 ", "-s '200 302' ", "-t text/plain "]);
  return [
    [0.25, () => errorPage(words)],
    [0.05, () => errorPage(words)],
    [0.25, () => `add_header X-Out ${words.shown()}${words.pick(["", " always"])}`],
    [0.05, () => `add_header ${words.pick(["Cache-Control", "ETag", "Last-Modified", "X-Out"])} ${words.value()}`],
    [0.06, () => `expires ${words.pick(["1h", "-1", "epoch", "max", "off"])}`],
    [0.08, () => `more_set_headers ${filter()}"${words.pick(["X-Out", "X-More"])}: ${words.shown().slice(1)}`],
    [0.04, () => `more_clear_headers ${filter()}${words.pick(["X-Out", "X-*", "ETag", "Content-Type", "Location"])}`],
    [0.05, () => `more_set_input_headers ${words.pick(["", "-r "])}"X-One: ${words.variable()}"`],
    [0.02, () => `more_clear_input_headers ${words.pick(["X-One", "Cookie", "Range"])}`],
    lua(0.15, "rewrite"),
    lua(0.15, "access"),
    lua(0.12, "header_filter"),
    lua(0.06, "body_filter"),
    lua(0.15, "log"),
  ];
}

const accessRule = (words: Vocabulary): string =>
  words.pick(["allow all", "allow 127.0.0.1", "deny 10.0.0.0/8", "deny all", "deny 127.0.0.0/8"]);

/** What a server or a location sets, and the locations inside inherit. `scale` makes all of it more or less likely. */
export function settings(words: Vocabulary, scale: number): Directive[] {
  const authVariable = () =>
    words.pick(["$upstream_status", "$upstream_http_x_back", "$sent_http_x_out", "$uri", "$a"]);
  return choose(words, scale, [
    ...responseChoices(words),
    [0.1, () => `recursive_error_pages ${words.pick(["on", "on", "off"])}`],
    [0.12, () => `auth_request ${words.pick([words.path(), words.path(), `${words.path()}?q=4`, "off"])}`],
    [0.12, () => `auth_request_set ${words.pick(["$a", "$b"])} ${authVariable()}`],
    [0.08, () => accessRule(words)],
    [0.03, () => accessRule(words)],
    [0.08, () => `satisfy ${words.pick(["any", "any", "all"])}`],
    [0.08, () => `index ${words.pick(["x.txt", "none x.txt", "none /x.txt", "$arg_q index.html", "none"])}`],
    [0.05, () => `default_type ${words.pick(["text/html", "application/json"])}`],
    [0.03, () => "charset utf-8"],
    [0.03, () => "absolute_redirect off"],
    [0.03, () => `if_modified_since ${words.pick(["off", "before"])}`],
    [0.03, () => "lua_need_request_body on"],
    [0.15, () => "proxy_intercept_errors on"],
  ]);
}

const ORIGIN = "http://127.0.0.1:BACKEND";

/** No variable can change the host or the port: what follows them always begins with a slash. */
const VARIABLE_URLS = ["/p$uri", "$request_uri", "/p/$1", "/$a?$args", "/p/$n$is_args$args", "/p?q=$arg_q"]
  .map((rest) => ORIGIN + rest)
  .concat("http://$peer");

export const PEER: Directive = { text: 'map "" $peer', block: [{ text: "default 127.0.0.1:BACKEND" }] };

const plainProxy = (words: Vocabulary): Directive[] => [
  { text: `proxy_pass ${words.chance(0.5) ? ORIGIN : words.pick(VARIABLE_URLS)}` },
];

function proxy(words: Vocabulary, hasPrefix: boolean): Directive[] {
  const withUri = hasPrefix && words.chance(0.5);
  return [
    ...(withUri ? [{ text: `proxy_pass ${ORIGIN}${words.pick(["/", "/p", "/p/", "/p/?r=1"])}` }] : plainProxy(words)),
    ...choose(words, 1, [
      [0.4, () => `proxy_set_header ${words.pick(["X-One", "X-Two", "Cookie"])} ${words.value()}`],
      [0.2, () => `proxy_set_header X-Reply '${words.reply()}'`],
      [0.15, () => "proxy_http_version 1.1"],
      [0.05, () => `proxy_method ${words.pick(["POST", "GET"])}`],
      [0.05, () => `proxy_set_body ${words.value()}`],
      [0.04, () => "proxy_pass_request_headers off"],
      [0.08, () => "proxy_buffering off"],
      [0.05, () => "proxy_hide_header X-Back"],
      [0.03, () => "proxy_ignore_headers X-Accel-Redirect"],
      [0.2, () => `proxy_redirect ${words.pick(["off", "/p/ /r/", "~/p/(.*) /r/$1", `${ORIGIN}/ /$a/`])}`],
    ]),
  ];
}

const echo = (words: Vocabulary): Directive[] =>
  choose(words, 1, [
    [0.08, () => `echo_status ${words.pick([201, 404])}`],
    [0.08, () => "echo_read_request_body"],
    [0.04, () => `echo_exec ${words.destination()}`],
    [1, () => `echo ${words.pick(["", "", "-n "])}${words.shown()}`],
    [0.06, () => "echo_flush"],
    [0.06, () => `echo_location ${words.path()}${words.pick(["", " q=3"])}`],
    [0.2, () => `echo ${words.shown()}`],
  ]);

const luaContent = (words: Vocabulary): Directive[] => [luaHandler(words, "content")];

function tryFiles(words: Vocabulary): string {
  const files = words.several(1, 2, () =>
    words.pick(["$uri", "$uri", "$uri/", "$uri.txt", "/none", "/x.txt", "/$1", "/a/"]),
  );
  return `try_files ${files.join(" ")} ${words.chance(0.2) ? `=${words.errorStatus()}` : words.destination()}`;
}

export type LocationKind = "prefix" | "exact" | "regex" | "named";

/** What answers in a location, and the files that it sees. */
export function content(words: Vocabulary, kind: LocationKind): Directive[] {
  const proxying = () => proxy(words, kind === "prefix" || kind === "exact");
  const files = () => [];
  const text = () => [directive(returning(words))];
  const aliases = kind === "regex" ? ["html/a/$1", "other/x.txt"] : ["html/a/", "other/", "html/a", "other/x.txt"];
  const folder = () => (kind === "named" || words.chance(0.4) ? "root other" : `alias ${words.pick(aliases)}`);
  return [
    ...choose(words, 1, [
      [0.2, folder],
      [0.17, () => tryFiles(words)],
    ]),
    ...words.pick([echo, echo, luaContent, luaContent, luaContent, proxying, proxying, proxying, files, files, text])(
      words,
    ),
  ];
}

/** `$m2` may read `$m1`, and never the other way round. */
export function map(words: Vocabulary, name: "$m1" | "$m2"): Directive {
  const sources = ["$uri", "$uri", "$args", "$arg_q", "$a", "$http_x_one", "$request_method"];
  if (name === "$m2") sources.push("$m1", "$m1", "$m1", "$m1$a");
  const result = () => words.pick(["1", "x", "0", '""', "x.txt", "$1", "$n", "$a", "$uri", "m$arg_q"]);
  const keys = ['""', "1", "X", "GET", words.path(), "~^/a/(.*)", "~*^/(?<n>B)", "~(\\d)", "~x", "~^(.)(.*)"];
  return {
    text: `map ${words.pick(sources)} ${name}`,
    block: choose(words, 1, [
      [0.3, () => "volatile"],
      [0.8, () => `default ${result()}`],
      ...keys.map((key): Choice => [0.25, () => `${key} ${result()}`]),
    ]),
  };
}
