// Starts a program as C's `execvpe` would.

import type { ChildProcess } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { LogLevel } from "../../request/log.js";
import type { Request } from "../../request/request.js";
import { cString } from "../../stdlib/c-string.js";
import { SHELL, shellCommand } from "../../stdlib/os/shell.js";
import { describeSystemError, type SystemError, systemError } from "../../stdlib/system-error.js";
import { bufferFromBytes, type Bytes, decodeUtf8, encodeUtf8 } from "../../vm/index.js";

/** The C library's, for an environment with no PATH. */
const DEFAULT_PATH = "/bin:/usr/bin";

/** What a shell adds to the environment by itself. */
const SHELL_VARIABLES = ["PWD", "OLDPWD", "SHLVL"];

export interface Program {
  readonly args: readonly Bytes[];
  /** Each is `NAME=VALUE`. With none, the program gets the runtime's environment. */
  readonly environ: readonly Bytes[];
  readonly mergesStderr: boolean;
}

const isUtf8 = (bytes: Bytes): boolean => encodeUtf8(decodeUtf8(bytes)) === bytes;

const quoted = (bytes: Bytes): Bytes => `'${bytes.replaceAll("'", "'\\''")}'`;

/** Node would search the PATH that the child is to get, and not its parent's. */
function locate(name: Bytes, path = DEFAULT_PATH): Bytes | SystemError {
  const folders = encodeUtf8(path).split(":");
  let problem: SystemError | undefined;
  for (const file of name.includes("/") ? [name] : folders.map((folder) => `${folder || "."}/${name}`)) {
    try {
      accessSync(bufferFromBytes(file), constants.X_OK);
      if (statSync(bufferFromBytes(file)).isFile()) return file;
      problem = systemError("EACCES");
    } catch (error) {
      if (problem?.code !== "EACCES") problem = error as SystemError;
    }
  }
  return problem!;
}

function parseEnviron(environ: readonly Bytes[]): NodeJS.ProcessEnv {
  return Object.fromEntries(
    environ.map(decodeUtf8).map((entry) => /^(.[^=]*)=(.*)$/s.exec(entry)?.slice(1) ?? [entry]),
  );
}

/** Throws the system's error, or gives a child with no `pid`, when no process can be made. */
export function launch(request: Request, program: Program): ChildProcess {
  const { spawn } = process.getBuiltinModule("node:child_process");
  const own = request.runtime.options.environment ?? process.env;
  const [name, ...args] = program.args.map(cString);
  const environ = program.environ.map(cString);
  const env = environ.length > 0 ? parseEnviron(environ) : own;
  const stdio = ["pipe", "pipe", program.mergesStderr ? "ignore" : "pipe"] as const;
  const inShell = (command: Bytes) => spawn(SHELL, ["-c", shellCommand(command)], { env, stdio: [...stdio] });

  const file = locate(name, own.PATH);
  if (file instanceof Error) {
    // As in nginx, there is a child all the same, which fails.
    const cause = `${-file.errno}: ${describeSystemError(file)}`;
    const call = environ.length > 0 ? "execvpe()" : "execvp()";
    request.log(LogLevel.Error, `lua pipe child ${call} failed while executing ${name} (${cause})`);
    return inShell("exit 1");
  }
  if (!program.mergesStderr && [file, ...args, ...environ].every(isUtf8)) {
    return spawn(decodeUtf8(file), args.map(decodeUtf8), { argv0: decodeUtf8(name), env, stdio: [...stdio] });
  }
  // Node can neither join two streams nor pass other bytes than UTF-8. A shell does, and then becomes the program.
  return inShell(
    [
      ...SHELL_VARIABLES.filter((variable) => env[variable] === undefined).map((variable) => `unset ${variable}`),
      ...environ.filter((entry) => !isUtf8(entry)).map((entry) => `export ${quoted(entry)}`),
      `exec ${[file, ...args].map(quoted).join(" ")}${program.mergesStderr ? " 2>&1" : ""}`,
    ].join("; "),
  );
}
