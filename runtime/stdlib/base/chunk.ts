import { readFileSync } from "node:fs";
import { type Bytes, LuaError, type LuaFunction, type Vm } from "../../vm/index.js";
import { filePath } from "../c-string.js";
import { describeSystemError, type SystemError } from "../system-error.js";
import { isPrecompiled, undump } from "./dump.js";

const UTF8_BOM = "\xef\xbb\xbf";
const UTF16_START = /^(?:\xff\xfe|\xfe\xff|[^\0]\0[^\0]\0|\0[^\0]\0[^\0])/;

/** Drops a BOM and a `#` line, but not the line's end, so that line numbers stay true. */
function withoutHeader(chunk: Bytes): Bytes {
  const text = chunk.startsWith(UTF8_BOM) ? chunk.slice(UTF8_BOM.length) : chunk;
  return text[0] === "#" ? text.replace(/^[^\r\n]*/, "") : text;
}

/** Loads source text, or what `string.dump` made, as `loadstring` does. It throws a LuaError. */
export function loadChunk(vm: Vm, chunk: Bytes, name: Bytes, mode: Bytes = "bt"): LuaFunction {
  const precompiled = isPrecompiled(chunk);
  if (!mode.includes(precompiled ? "b" : "t")) throw new LuaError("attempt to load chunk with wrong mode");
  return precompiled ? vm.instantiate(undump(chunk, name)) : vm.load(withoutHeader(chunk), name);
}

/** A Lua file's bytes; standard input's when there is no name. It throws a LuaError whose `cause` is Node's error. */
export function readLuaFile(fileName: Bytes | undefined): Bytes {
  let chunk: Bytes;
  try {
    chunk = readFileSync(fileName === undefined ? 0 : filePath(fileName), "latin1");
  } catch (thrown) {
    const action = (thrown as SystemError).code === "EISDIR" ? "read" : "open";
    const error = new LuaError(`cannot ${action} ${fileName ?? "stdin"}: ${describeSystemError(thrown)}`);
    error.cause = thrown;
    throw error;
  }
  if (UTF16_START.test(chunk))
    throw new LuaError(`${fileName ?? "stdin"}: the file is encoded as UTF-16; save it as UTF-8`);
  return chunk;
}

/** Reads and loads a Lua file, as `loadfile` does. It throws a LuaError. */
export function loadLuaFile(vm: Vm, fileName: Bytes | undefined, mode?: Bytes): LuaFunction {
  return loadChunk(vm, readLuaFile(fileName), fileName === undefined ? "=stdin" : `@${fileName}`, mode);
}
