// What code can learn of where it runs: the phase, `ngx.config`, `ngx.worker`.

import { isInitPhase } from "../request/phase.js";
import { encodeUtf8, LuaTable, type LuaValue } from "../vm/index.js";
import { CONFIGURE_ARGUMENTS, NGINX_VERSION, NGX_LUA_VERSION } from "./build.js";
import { type Entry, ngxFunction, ngxValue } from "./declare.js";

const asNumber = (version: string) => version.split(".").reduce((number, part) => number * 1000 + Number(part), 0);

const VERSION_NUMBER = asNumber(NGINX_VERSION);
const LUA_VERSION_NUMBER = asNumber(NGX_LUA_VERSION);

const getPhase = ngxFunction(
  { path: "ngx.get_phase", syntax: "phase = ngx.get_phase()", summary: "The name of the running phase." },
  ({ request }) => request.phase,
);

const configValue = (name: string, value: LuaValue, summary: string): Entry =>
  ngxValue({ path: `ngx.config.${name}`, syntax: `ngx.config.${name}`, summary }, () => value);

const config = [
  configValue("subsystem", "http", "Always `http`."),
  configValue("debug", false, "Always false."),
  configValue("nginx_version", VERSION_NUMBER, `${VERSION_NUMBER}: the nginx whose behaviour is followed.`),
  configValue("ngx_lua_version", LUA_VERSION_NUMBER, `${LUA_VERSION_NUMBER}: the ngx_lua whose API is followed.`),
  ngxFunction(
    {
      path: "ngx.config.prefix",
      syntax: "prefix = ngx.config.prefix()",
      summary: "The server's prefix folder, ending in a slash.",
    },
    ({ options }) => options.prefix ?? encodeUtf8(process.cwd().replace(/\/?$/, "/")),
  ),
  ngxFunction(
    {
      path: "ngx.config.nginx_configure",
      syntax: "text = ngx.config.nginx_configure()",
      summary: "The modules that are here, as the options of an nginx that has them.",
    },
    () => CONFIGURE_ARGUMENTS,
  ),
];

const worker = [
  ngxFunction(
    {
      path: "ngx.worker.id",
      syntax: "id = ngx.worker.id()",
      summary: "This worker's number, counted from 0; nil in the privileged agent.",
    },
    ({ options }) => (options.process?.type === "privileged agent" ? undefined : (options.worker?.id ?? 0)),
  ),
  ngxFunction(
    { path: "ngx.worker.count", syntax: "count = ngx.worker.count()", summary: "The number of workers." },
    ({ options }) => options.worker?.count ?? 1,
  ),
  ngxFunction(
    { path: "ngx.worker.pid", syntax: "pid = ngx.worker.pid()", summary: "The process id, which all workers share." },
    () => process.pid,
  ),
  ngxFunction(
    { path: "ngx.worker.pids", syntax: "pids = ngx.worker.pids()", summary: "The process id of each worker." },
    ({ options, request }) =>
      isInitPhase(request.phase)
        ? [undefined, "API disabled in the current context"]
        : LuaTable.fromList(Array.from({ length: options.worker?.count ?? 1 }, () => process.pid)),
  ),
  ngxFunction(
    {
      path: "ngx.worker.exiting",
      syntax: "exiting = ngx.worker.exiting()",
      summary: "Whether the worker is shutting down or being replaced.",
    },
    ({ exiting }) => exiting,
  ),
];

export const environmentEntries: readonly Entry[] = [getPhase, ...config, ...worker];
