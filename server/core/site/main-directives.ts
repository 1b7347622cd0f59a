import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { MAIN, Scope } from "../../config/scope.js";
import { command, list, optional, scalar, single, type ValuesOf } from "../../config/setting.js";
import { flag, integer, parameter, type Parser, path, time } from "../../config/values.js";

/** How long a stop waits for requests and timers when no `worker_shutdown_timeout` says. */
export const DEFAULT_SHUTDOWN_TIMEOUT = 10_000;

const BLOCK = { in: MAIN, args: [0, 0], block: true } as const;

const workerCount: Parser<number | "auto"> = (value, reading) => (value === "auto" ? "auto" : integer(value, reading));

/** The process's environment with what `env` sets. Undefined if that is nothing. */
export function environmentOf(env: readonly (readonly [string, Bytes])[]): NodeJS.ProcessEnv | undefined {
  const variables = Object.fromEntries(env.map(([name, value]) => [name, decodeUtf8(value)]));
  return env.length > 0 ? { ...process.env, ...variables } : undefined;
}

export const MAIN_DIRECTIVES = {
  events: command("Holds nginx's tuning of connections.", { ...BLOCK, once: "events" }, (reading) =>
    reading.readBlock(new Scope("events")),
  ),
  http: command("Holds the servers, and what they share.", { ...BLOCK, once: "http" }, (reading) =>
    reading.readBlock(reading.draft.http),
  ),
  user: single<readonly Bytes[] | undefined>(
    "The user, and the group, that a server which starts as root changes to.",
    undefined,
    { in: MAIN, args: [1, 2] },
    ({ args }) => args,
  ),
  working_directory: optional("The folder that the server changes to once it has started.", path, MAIN),
  daemon: scalar("Whether `run-lua-nginx` goes to the background.", flag, true, MAIN),
  master_process: scalar("With `off`, there is one worker, whatever `worker_processes` says.", flag, true, MAIN),
  worker_processes: scalar("How many workers serve, or `auto` for one on each core.", workerCount, 1, MAIN),
  worker_shutdown_timeout: optional("How long a worker may take to finish its requests.", time, MAIN),
  pid: optional("The file that holds the process id.", path, MAIN),
  // Only the `NAME=value` form gives a value: every inherited variable is visible anyway.
  env: list("Sets an environment variable.", { in: MAIN }, ({ args }) =>
    args[0].includes("=") ? [parameter(args[0])] : [],
  ),
};

/** For a host that lends its process, which a site must then leave as it is. */
export function refuseProcessChanges({ user, working_directory: folder }: ValuesOf<typeof MAIN_DIRECTIVES>): void {
  const refusal = (name: string, advice: string) =>
    new Error(`"${name}" is not supported inside an application: remove it, and start the application ${advice}`);
  // nginx ignores `user` unless it runs as root. There, ignoring it would leave handlers with root's rights.
  if (user && user[0] !== "root" && process.getuid?.() === 0) throw refusal("user", `as "${decodeUtf8(user[0])}"`);
  if (folder) throw refusal("working_directory", `in ${decodeUtf8(folder)}`);
}
