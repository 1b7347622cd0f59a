import { LogLevel } from "../request/log.js";
import type { Request } from "../request/request.js";
import { argumentError, type Bytes, checkInteger, LuaTable, type LuaValue, metamethod, NONE } from "../vm/index.js";
import { admitString, attempt, LuaError, rawToString, type Results, stackLevel, typeName } from "../vm/index.js";
import { stringOf } from "./arguments.js";
import { ngxFunction } from "./declare.js";
import { plainText } from "./fragments.js";

function textOf(value: LuaValue, position: number): Bytes {
  if (value instanceof LuaTable) {
    if (metamethod(value, "__tostring") !== undefined) return stringOf(value);
    throw argumentError(position, "expected table to have __tostring metamethod");
  }
  const text = plainText(value);
  if (text !== undefined) return text;
  throw argumentError(position, `string, number, boolean, or nil expected, got ${typeName(value)}`);
}

/** Never raises: what `textOf` refuses, or a `__tostring` fails on, is written as `table: 0x...`. */
function lenientTextOf(value: LuaValue, position: number): Bytes {
  const text = attempt(() => textOf(value, position));
  return text instanceof LuaError ? rawToString(value) : text;
}

/** `file.lua:12: handle(): `, without the file's folder. */
export function callSite(): Bytes {
  const caller = stackLevel(1);
  if (caller === undefined) return "";
  const { source, name, closure } = caller;
  const isNamed = name !== undefined && closure !== undefined && closure.prototype!.bytecode.firstLine > 0;
  return `${source.replace(/^.*[/\\]/, "")}:${caller.line}: ${isNamed ? `${name.name}(): ` : ""}`;
}

function write(request: Request, level: LogLevel, values: readonly LuaValue[]): Results {
  const { errorLog } = request;
  if (level > errorLog.level) return NONE;
  const convert = level <= (errorLog.strictLevel ?? errorLog.level) ? textOf : lenientTextOf;
  const message = values.reduce<Bytes>((text, value, index) => text + convert(value, index + 1), "");
  request.log(level, admitString(`[lua] ${callSite()}${message}`));
  return NONE;
}

export const isLogLevel = (level: number): boolean => level >= LogLevel.Stderr && level <= LogLevel.Debug;

export const log = ngxFunction(
  { path: "ngx.log", syntax: "ngx.log(level, ...)", summary: "Writes its arguments to the error log." },
  ({ request }, value, ...values) => {
    const level = checkInteger(value, 1);
    if (!isLogLevel(level)) throw argumentError(1, `bad log level: ${level}`);
    return write(request, level, values);
  },
);

export const printToLog = ngxFunction(
  {
    path: "print",
    syntax: "print(...)",
    summary: "In a server, `ngx.log(ngx.NOTICE, ...)`; in a script, Lua's own `print`.",
  },
  ({ request }, ...values) => write(request, LogLevel.Notice, values),
);
