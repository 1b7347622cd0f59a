import type { Runtime } from "../../request/runtime.js";
import { type Bytes, luaError, type LuaValue, nativeFunction, toStringValue } from "../../vm/index.js";
import { ngxProxy, phaseError } from "../declare.js";
import { CONVERSIONS } from "./conversions.js";

function directiveAsFunction(runtime: Runtime, key: LuaValue): LuaValue {
  const name = toStringValue(key) as Bytes;
  if (!Object.hasOwn(CONVERSIONS, name)) {
    throw luaError(`ndk.set_var: directive "${name}" not found or does not use ndk_set_var_value`);
  }
  return nativeFunction((argument) => {
    if (runtime.request.phase === "init") throw phaseError("init");
    const result = CONVERSIONS[name].convert(toStringValue(argument) as Bytes, runtime.request);
    if (result === undefined) throw luaError(`calling directive ${name} failed with code -1`);
    return result;
  });
}

export const ndkSetVar = ngxProxy(
  {
    path: "ndk.set_var",
    syntax: "result = ndk.set_var.set_md5(text)",
    summary: "Calls one of [set-misc's directives](directives.md#set-misc) that take a single text.",
  },
  directiveAsFunction,
  () => {
    throw luaError("not allowed");
  },
);
