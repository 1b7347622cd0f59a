import { IN_REQUEST } from "../request/phase.js";
import { checkInteger, isTruthy, luaError, LuaTable, type LuaValue, toBytes, typeName } from "../vm/index.js";
import { type Entry, ngxProxy, phaseError } from "./declare.js";
import { joinFragments } from "./fragments.js";

function chunkOf(value: LuaValue): LuaValue {
  const chunk = value instanceof LuaTable ? joinFragments(value, 3) : toBytes(value ?? "");
  if (chunk === undefined) throw luaError(`bad chunk data type: ${typeName(value)}`);
  return chunk;
}

const declaration = {
  path: "ngx.arg",
  syntax: "value = ngx.arg[index]",
  summary: "The arguments of `set_by_lua*`; in a body filter, the chunk and whether it is the last.",
};

const proxy = ngxProxy(
  declaration,
  ({ request: { phase, phaseArguments } }, key) => {
    if (phase !== "set" && phase !== "body_filter") throw phaseError(phase, IN_REQUEST);
    const value = phaseArguments![checkInteger(key, 2) - 1];
    return value === "" && phase === "set" ? undefined : value;
  },
  ({ request }, key, value) => {
    if (request.phase !== "body_filter") throw phaseError(request.phase);
    const index = checkInteger(key, 2);
    if (index !== 1 && index !== 2) throw luaError(`bad index: ${index}`);
    request.phaseArguments![index - 1] = index === 1 ? chunkOf(value) : isTruthy(value);
  },
);

/** It checks the phase itself, since ngx_lua refuses reading and writing in different words. */
export const phaseArguments: Entry = { ...proxy, phases: ["set", "body_filter"] };
