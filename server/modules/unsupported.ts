import { basename } from "node:path";
import { UNSUPPORTED } from "../../runtime/ngx/unsupported.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { inert, type Syntax } from "../config/inert.js";
import { MAIN } from "../config/scope.js";
import { command, type Setting } from "../config/setting.js";
import { defineModule, grammarOf, type Module } from "../core/module.js";
import { unsupportedVariable, type Variable } from "../core/variables.js";

/** What to use in place of nginx's other modules, by their directives' names. `check` gives this advice. */
export const ALTERNATIVES: readonly (readonly [names: RegExp, advice: string])[] = [
  [/^proxy_ssl_\w+_by_lua/, UNSUPPORTED["ngx.proxyssl"]],
  [/^ssi/, "rewrite the body in body_filter_by_lua"],
  [/^(fastcgi|uwsgi|scgi|grpc)_/, "only HTTP is proxied: use proxy_pass"],
  [/^(redis|memc(ached)?|srcache|postgres|drizzle)_/, "talk to the server from Lua, as resty.redis does"],
  [/^proxy_cache_purge$/, "remove the answer's file from Lua, or refresh it with proxy_cache_bypass"],
  [/^(stream|mail)$/, "only HTTP is served: keep this block in nginx"],
];

const onlyOff: Syntax = {
  args: [1, 1],
  read(reading) {
    if (reading.args[0].toLowerCase() !== "off") throw reading.unknown();
  },
};

const DIRECTIVES = inert([
  [
    onlyOff,
    {
      server: "ssl_ocsp",
      locationIf: "ssi",
    },
  ],
]);

/** Variables that have one value for as long as no directive can turn their feature on. */
function unused(names: string, value: Bytes | undefined, traits: Partial<Variable<unknown>> = {}) {
  const summary = value === undefined ? "Has no value." : `Is ${value === "" ? "empty" : `\`${value}\``}.`;
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, { summary, get: () => value, ...traits }]));
}

const VARIABLES: Readonly<Record<string, Variable<unknown>>> = {
  ...unused("ssl_early_data ssl_ech_outer_server_name ssl_ech_status", undefined, { changeable: true }),
  ...unused("fastcgi_path_info", "", { hiddenFromLua: true }),
  ...Object.fromEntries(
    ["grpc_internal_trailers", "proxy_internal_body_length", "proxy_internal_chunked"].map((name) => [
      name,
      { ...unsupportedVariable(name, "it is for nginx's own use"), hiddenFromLua: true },
    ]),
  ),
  fastcgi_script_name: {
    summary: "The same as `$uri`.",
    volatile: true,
    hiddenFromLua: true,
    get: ({ request }) => request.uri,
  },
};

function loadModule(built: readonly Module[]): Setting<undefined> {
  const files = built.flatMap(({ sharedObjects = [] }) => sharedObjects);
  return command("Is accepted only for a module that is built in here.", { in: MAIN }, (reading) => {
    const [file] = reading.args;
    if (!files.includes(basename(file))) throw reading.unsupported(file);
  });
}

/** Stands in for nginx's other modules. Whatever one of the built modules declares is left to that one. */
export function notBuilt(built: readonly Module[]): Module {
  const grammar = grammarOf(built);
  const rules = Object.entries(DIRECTIVES.rules("")).filter(([name]) => !grammar.rules.has(name));
  const variables = Object.entries(VARIABLES).filter(([name]) => !grammar.hasVariable(name));
  return defineModule({
    name: "Not built",
    summary:
      "The directives below the table are accepted only as `off`, as stock configurations have them. " +
      "The variables are as on an nginx that does not use their features.",
    directives: {
      load_module: loadModule(built),
      not_built: { ...DIRECTIVES, rules: () => Object.fromEntries(rules) },
    },
    variables: Object.fromEntries(variables),
  });
}
