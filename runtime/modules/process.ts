import { ngxFunction } from "../ngx/declare.js";
import { LogLevel } from "../request/log.js";
import type { Runtime } from "../request/runtime.js";
import { luaError, NONE } from "../vm/index.js";
import { coreModule } from "./declare.js";

const NO_SUPERVISOR = "only `run-lua serve` and `run-lua-nginx` have workers to start and stop";

function typeOf({ options, request }: Runtime): string {
  const type = options.process?.type ?? (options.isServer ? "worker" : "single");
  return type !== "single" && request.phase === "init" ? "master" : type;
}

const type = ngxFunction(
  {
    path: "process.type",
    syntax: "kind = process.type()",
    summary:
      "`master` in `init_by_lua*`, then `worker` or `privileged agent`; `single` in a script, or with `master_process off`.",
  },
  typeOf,
);

const getMasterPid = ngxFunction(
  { path: "process.get_master_pid", syntax: "pid = process.get_master_pid()", summary: "The server's process id." },
  () => process.pid,
);

const enablePrivilegedAgent = ngxFunction(
  {
    path: "process.enable_privileged_agent",
    syntax: "ok, err = process.enable_privileged_agent(connections?)",
    summary: "In `init_by_lua*`, asks for one more worker, which runs `init_worker_by_lua*` and serves no requests.",
  },
  ({ options, request }, connections = 512) => {
    if (request.phase !== "init") return [undefined, "API disabled in the current context"];
    if (typeof connections !== "number" || connections < 0) {
      return [undefined, "bad 'connections' argument: number expected and greater than 0"];
    }
    if (connections < 1) {
      request.log(LogLevel.Error, "0 worker_connection is not enough, privileged agent process cannot be spawned");
    } else if (options.process) options.process.ask("privilegedAgent");
    else request.log(LogLevel.Warn, `no privileged agent is started: ${NO_SUPERVISOR}`);
    return true;
  },
);

const signalGracefulExit = ngxFunction(
  {
    path: "process.signal_graceful_exit",
    syntax: "process.signal_graceful_exit()",
    summary: "Lets this worker finish what it is doing and exit. A new one takes its place.",
  },
  ({ options }) => {
    if (!options.process) throw luaError(`process.signal_graceful_exit is not supported here: ${NO_SUPERVISOR}`);
    options.process.ask("gracefulExit");
    return NONE;
  },
);

export const processModule = coreModule("ngx.process", "The server's workers.", [
  type,
  getMasterPid,
  enablePrivilegedAgent,
  signalGracefulExit,
]);
