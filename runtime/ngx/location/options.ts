import { LogLevel } from "../../request/log.js";
import type { Subrequest } from "../../request/host.js";
import type { Request } from "../../request/request.js";
import { getField } from "../../stdlib/fields.js";
import { type Bytes, checkString, isTruthy, luaError, LuaTable, type LuaValue } from "../../vm/index.js";
import { toBytes, typeName } from "../../vm/index.js";
import { lowerCase } from "../../request/header-list.js";
import { methodName } from "../constants.js";
import { parseTarget, queryOf, type Target } from "../target.js";

/** What Lua asked of one capture, checked. */
export interface CaptureOptions extends Pick<Subrequest, "variables" | "inherit"> {
  readonly target: Target;
  readonly method: Bytes;
  /** They replace the parent's headers of the same names. */
  readonly headers: readonly (readonly [name: Bytes, value: Bytes])[] | undefined;
  readonly body: Bytes | undefined;
  readonly alwaysForwardBody: boolean;
  readonly ctx: LuaTable | undefined;
}

const withDefaults = (target: Target): CaptureOptions => ({
  target,
  variables: undefined,
  headers: undefined,
  inherit: "none",
  method: "GET",
  ctx: undefined,
  body: undefined,
  alwaysForwardBody: false,
});

function flag(options: LuaTable, name: Bytes): boolean {
  const value = getField(options, name);
  if (value !== undefined && typeof value !== "boolean") throw luaError(`Bad ${name} option value`);
  return value === true;
}

function readTarget(value: LuaValue, args: LuaValue): Target {
  const query = args === undefined ? "" : queryOf(args);
  if (query === undefined) throw luaError("Bad args option value");
  const uri = checkString(value, 1);
  const target = parseTarget(uri, query);
  if (target === undefined) throw luaError(`unsafe uri in argument #1: ${uri}`);
  return target;
}

function checkAssignable(parent: Request, name: Bytes): void {
  const outcome = parent.host.checkVariable?.(name) ?? "set";
  if (outcome === "set") return;
  const isUnknown = outcome !== "read-only";
  const problem = isUnknown ? "cannot be assigned a value (maybe you forgot to define it first?)" : "not changeable";
  parent.log(LogLevel.Error, `variable "${name}" ${problem}`);
  throw luaError(`failed to adjust the subrequest: ${isUnknown ? -1 : 500}`);
}

/** A table of names and texts. ngx_lua's message for a bad key says "vars" for the headers too. */
function readPairs(options: LuaTable, option: "vars" | "headers"): [name: Bytes, value: Bytes][] | undefined {
  const table = getField(options, option);
  if (table === undefined) return undefined;
  if (!(table instanceof LuaTable)) throw luaError(`Bad ${option} option value`);
  const pairs: [Bytes, Bytes][] = [];
  table.forEach((value, name) => {
    if (typeof name !== "string") throw luaError('attempt to use a non-string key in the "vars" option table');
    const text = toBytes(value);
    if (text === undefined) throw luaError(`attempt to use bad variable value type ${typeName(value)}`);
    pairs.push([name, text]);
  });
  return pairs;
}

function readVariables(parent: Request, options: LuaTable): Map<Bytes, Bytes> | undefined {
  const pairs = readPairs(options, "vars");
  if (pairs === undefined) return undefined;
  const variables = new Map(pairs.map(([name, value]) => [lowerCase(name), value]));
  for (const name of variables.keys()) checkAssignable(parent, name);
  return variables;
}

function readMethod(parent: Request, value: LuaValue): Bytes {
  if (value === undefined) return "GET";
  if (typeof value !== "number") throw luaError("Bad http request method");
  const method = methodName(value);
  if (method !== undefined) return method;
  parent.log(LogLevel.Error, `unsupported HTTP method: ${value}`);
  throw luaError("failed to adjust the subrequest: -1");
}

function readContext(ctx: LuaValue): LuaTable | undefined {
  if (ctx === undefined || ctx instanceof LuaTable) return ctx;
  throw luaError(`Bad ctx option value type ${typeName(ctx)}, expected a Lua table`);
}

function readBody(value: LuaValue): Bytes | undefined {
  const body = toBytes(value);
  if (value !== undefined && body === undefined) throw luaError("Bad http request body");
  return body;
}

/** `position` counts the captures of one call from 0, as ngx_lua's messages do. */
export function readOptions(parent: Request, uri: LuaValue, options: LuaValue, position: number): CaptureOptions {
  if (options === undefined) return withDefaults(readTarget(uri, undefined));
  if (!(options instanceof LuaTable)) {
    throw luaError(`expecting table as the 2nd argument for subrequest ${position}, but got ${typeName(options)}`);
  }
  const shares = flag(options, "share_all_vars");
  const copies = flag(options, "copy_all_vars");
  return {
    target: readTarget(uri, getField(options, "args")),
    variables: readVariables(parent, options),
    headers: readPairs(options, "headers"),
    inherit: shares ? "share" : copies ? "copy" : "none",
    method: readMethod(parent, getField(options, "method")),
    ctx: readContext(getField(options, "ctx")),
    body: readBody(getField(options, "body")),
    alwaysForwardBody: isTruthy(getField(options, "always_forward_body")),
  };
}
