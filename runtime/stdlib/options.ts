import type { Bytes, LuaFunction } from "../vm/index.js";
import { writeAll } from "./io/descriptor.js";

/** What the standard library needs from whoever hosts it. */
export interface LibraryOptions {
  /** Receives `print`, `io.write` and `io.stdout`. The default writes to descriptor 1 at once. */
  readonly stdout?: (bytes: Bytes) => void;
  /** Receives `io.stderr`. The default writes to descriptor 2 at once. */
  readonly stderr?: (bytes: Bytes) => void;
  /** Writes out what `stdout` has buffered: on `io.flush()`, and before reading standard input or running a command. */
  readonly flush?: () => void;
  /** `package.path`; `;;` stands for the default, which is `LUA_PATH` or else the built-in one. */
  readonly path?: Bytes;
  /** `ngx.config.prefix()`, ending in a slash. The default is the working directory. */
  readonly prefix?: Bytes;
  /** `package.cpath`, as `path` is. */
  readonly cpath?: Bytes;
  /**
   * Asked by `require` about a module that is not loaded or preloaded. `userFile` is the match on `package.path`, if
   * any and not in the system's folder.
   * Answer with a loader, which gets the name and may not yield, or with nothing to let that file load.
   */
  readonly findBuiltIn?: (name: Bytes, userFile: Bytes | undefined) => LuaFunction | undefined;
  /** `os.exit`, after open files are flushed. It must not return. The default is `process.exit`. */
  readonly exit?: (status: number) => never;
  /** What `os.getenv` and commands see; its `TZ` is the local time zone. The default is `process.env`. */
  readonly environment?: NodeJS.ProcessEnv;
  /** `false` forbids calls into C, and access to memory that ffi did not allocate. The rest of ffi works. */
  readonly ffi?: boolean;
}

/** The options that reach outside the process, with their defaults filled in. */
export type Host = Required<Pick<LibraryOptions, "stdout" | "stderr" | "flush" | "exit" | "environment">>;

export const hostOf = (options: LibraryOptions): Host => ({
  stdout: options.stdout ?? ((bytes) => writeAll(1, bytes)),
  stderr: options.stderr ?? ((bytes) => writeAll(2, bytes)),
  flush: options.flush ?? (() => {}),
  exit: options.exit ?? ((status) => process.exit(status)),
  environment: options.environment ?? process.env,
});
