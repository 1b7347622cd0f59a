import { lowerName } from "../request/header-list.js";
import { IN_REQUEST } from "../request/phase.js";
import { type Bytes, detach, luaError, type LuaValue } from "../vm/index.js";
import { stringOf } from "./arguments.js";
import { ngxProxy } from "./declare.js";

function variableName(key: LuaValue): Bytes {
  if (typeof key !== "string") throw luaError("bad variable name");
  return lowerName(key);
}

export const variables = ngxProxy(
  {
    path: "ngx.var",
    syntax: "ngx.var.NAME",
    summary: "nginx's variables by name, and the location's captures by number.",
    phases: IN_REQUEST,
  },
  ({ request }, key) => {
    if (typeof key === "number" && !(key >= 1)) return undefined;
    const value = request.host.getVariable(typeof key === "number" ? String(Math.trunc(key)) : variableName(key));
    // An argument, a cookie or a capture is a piece of a longer string.
    return value && detach(value);
  },
  ({ request }, key, value) => {
    const name = variableName(key);
    const outcome = request.host.setVariable(name, value === undefined ? undefined : stringOf(value));
    if (outcome === "read-only") throw luaError(`variable "${name}" not changeable`);
    if (outcome === "not indexed") throw luaError(`variable "${name}" cannot be assigned a value`);
    if (outcome === "unknown") {
      throw luaError(
        `variable "${name}" not found for writing; maybe it is a built-in variable that is not changeable ` +
          `or you forgot to use "set $${name} '';" in the config file to define it first`,
      );
    }
  },
);
