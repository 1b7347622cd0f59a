import {
  addressOf,
  checkOption,
  functionTable,
  type LuaTable,
  type LuaValue,
  NONE,
  optInteger,
  type Results,
  typeError,
  Userdata,
} from "../../vm/index.js";
import type { Finalizer, Finalizers } from "../memory/finalizers.js";
import { isSystemError, orFailure } from "../system-error.js";
import { flushStreams, Stream } from "./stream.js";
import { closedFileError, type File, lines, read, write } from "./transfer.js";

export const isFile = (value: LuaValue): value is File => value instanceof Userdata && value.data instanceof Stream;

function checkFile(value: LuaValue): File {
  if (!isFile(value)) throw typeError(1, "FILE*", value);
  return value;
}

export function checkOpenFile(value: LuaValue): File {
  const file = checkFile(value);
  if (file.data.closed) throw closedFileError();
  return file;
}

/** Made apart from any scope that holds the file itself. */
const closer = (stream: Stream): Finalizer => ({
  isNeeded: () => !stream.closed,
  run: () => void orFailure(() => stream.close()),
});

/** Lua's file objects. One that a program drops without closing it is closed when it is collected. */
export class Files {
  readonly metatable: LuaTable;
  /** Standard files have no entry. */
  private readonly closers = new WeakMap<File, Finalizer>();

  constructor(
    private readonly finalizers: Finalizers,
    private readonly flushHost: () => void,
  ) {
    this.metatable = functionTable({
      read: (file, ...formats) => read(checkOpenFile(file), formats, 2),
      write: (file, ...values) => write(checkOpenFile(file), values, 2),
      lines: (file, ...formats) => lines(checkOpenFile(file), formats),
      flush: (file) => this.flush(checkOpenFile(file)),
      close: (file) => this.close(checkOpenFile(file)),

      seek: (file, whence, offset) => {
        const stream = checkOpenFile(file).data;
        const origin = checkOption(whence ?? "cur", 2, ["set", "cur", "end"]);
        return orFailure(() => stream.seek(origin, optInteger(offset, 3, 0)));
      },

      setvbuf: (value, mode) => {
        const file = checkOpenFile(value);
        const buffering = checkOption(mode, 2, ["full", "line", "no"]);
        // The host buffers the standard files, which keeps them in order with its other output.
        if (this.closers.has(file)) file.data.buffering = buffering;
        return this.flush(file);
      },

      __gc: (value) => {
        const file = checkFile(value);
        if (!file.data.closed) this.close(file);
        return NONE;
      },

      __tostring: (value) => {
        const file = checkFile(value);
        return `file (${file.data.closed ? "closed" : addressOf(file)})`;
      },
    });
    this.metatable.set("__index", this.metatable);
  }

  standard(stream: Stream): File {
    stream.buffering = "no";
    return new Userdata(stream, this.metatable);
  }

  /** Throws the system's error. */
  open(openStream: () => Stream): File {
    flushStreams();
    const file = new Userdata(this.withFreeDescriptor(openStream), this.metatable);
    const finalizer = closer(file.data);
    this.closers.set(file, finalizer);
    this.finalizers.watch(file, finalizer);
    return file;
  }

  flush(file: File): Results {
    if (!this.closers.has(file)) this.flushHost();
    return orFailure(() => (file.data.flush(), true));
  }

  close(file: File): Results {
    const finalizer = this.closers.get(file);
    if (finalizer === undefined) return [undefined, "cannot close standard file"];
    this.finalizers.forget(finalizer);
    return orFailure(() => file.data.close());
  }

  private withFreeDescriptor(openStream: () => Stream): Stream {
    try {
      return openStream();
    } catch (thrown) {
      if (!isSystemError(thrown) || thrown.code !== "EMFILE") throw thrown;
      this.finalizers.collect();
      return openStream();
    }
  }
}
