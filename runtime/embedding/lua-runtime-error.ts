import type { Runtime } from "../runtime.js";
import { type Bytes, decodeUtf8, type LuaError, toBytes, typeName } from "../vm/index.js";
import { toJavaScript } from "./to-javascript.js";

/** A Lua error, a syntax error included, as JavaScript gets it. */
export class LuaRuntimeError extends Error {
  override readonly name = "LuaRuntimeError";
  /** What Lua raised, copied: usually the message, sometimes a table. */
  readonly value: unknown;
  /** Empty for a syntax error. */
  readonly traceback: string;

  /** @internal */
  constructor(runtime: Runtime, { value, cause }: LuaError, traceback: Bytes = "") {
    const message = toBytes(value) ?? `(error object is a ${typeName(value)} value)`;
    super(decodeUtf8(message), cause === undefined ? {} : { cause });
    this.traceback = decodeUtf8(traceback);
    this.stack = this.traceback ? `${this.name}: ${this.message}\n${this.traceback}` : this.stack;
    try {
      this.value = toJavaScript(runtime, value);
    } catch {
      this.value = this.message;
    }
  }
}
