import {
  attempt,
  type Bytes,
  call,
  checkFunction,
  firstResult,
  LuaError,
  luaError,
  type LuaFunction,
  LuaTable,
  type LuaValue,
  type Native,
  optString,
  reserveMemory,
  type Results,
  toBytes,
  type Vm,
} from "../../vm/index.js";
import { cString } from "../c-string.js";
import { loadChunk, loadLuaFile } from "./chunk.js";
import { threadEnvironment } from "./environment.js";

function readPieces(reader: LuaFunction): Bytes {
  for (let chunk = ""; ;) {
    const value = firstResult(call(reader));
    if (value === undefined || value === "") return chunk;
    const piece = toBytes(value);
    if (piece === undefined) throw luaError("reader function must return a string");
    reserveMemory(chunk.length + piece.length);
    chunk += piece;
  }
}

export function loadingFunctions(vm: Vm): Record<string, Native> {
  function tryLoading(env: LuaValue, action: () => LuaFunction): Results {
    const loaded = attempt(action);
    if (loaded instanceof LuaError) return [undefined, loaded.value];
    loaded.env = env instanceof LuaTable ? env : threadEnvironment(vm);
    return loaded;
  }

  const load: Native = (source, nameArgument, modeArgument, env) => {
    const text = toBytes(source);
    const name = cString(optString(nameArgument, 2, text ?? "=(load)"));
    const mode = optString(modeArgument, 3, undefined);
    const reader = text === undefined ? checkFunction(source, 1) : undefined;
    return tryLoading(env, () => loadChunk(vm, text ?? readPieces(reader!), name, mode));
  };

  return {
    load,
    loadstring: load,

    loadfile(nameArgument, modeArgument, env) {
      const name = optString(nameArgument, 1, undefined);
      const mode = optString(modeArgument, 2, undefined);
      return tryLoading(env, () => loadLuaFile(vm, name, mode));
    },

    dofile(name) {
      const chunk = loadLuaFile(vm, optString(name, 1, undefined));
      chunk.env = threadEnvironment(vm);
      return call(chunk);
    },
  };
}
