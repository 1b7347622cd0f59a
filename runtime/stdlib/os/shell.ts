import { type Bytes, decodeUtf8, encodeUtf8, type Results, tick } from "../../vm/index.js";
import { cString } from "../c-string.js";

export const SHELL = "/bin/sh";

/** Starting a command takes about as long as this many loop iterations. */
export const COMMAND_FUEL = 100_000;

/** The command as an argument for `sh -c`. Node passes only UTF-8, so the shell itself rebuilds any other bytes. */
export function shellCommand(bytes: Bytes): string {
  const command = cString(bytes);
  const text = decodeUtf8(command);
  if (encodeUtf8(text) === command) return text;
  const escaped = command.replace(/[^\w ]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
  return `eval "$(printf '${escaped}')"`;
}

export const exitResults = (status: number): Results => [status === 0 || undefined, "exit", status];

/** `os.execute`. It blocks the process, as in nginx. */
export function execute(command: Bytes, env: NodeJS.ProcessEnv): Results {
  tick(COMMAND_FUEL);
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const { error, status, signal } = spawnSync(SHELL, ["-c", shellCommand(command)], { stdio: "inherit", env });
  if (error) throw error;
  if (signal === null) return exitResults(status!);
  return [undefined, "signal", process.getBuiltinModule("node:os").constants.signals[signal]];
}
