import {
  argumentError,
  checkAny,
  checkFunction,
  isTruthy,
  LuaError,
  luaError,
  type LuaValue,
  type Native,
  NONE,
  protectedCall,
  toBytes,
} from "../../vm/index.js";
import { checkInt32, optInt32 } from "../arguments.js";

function assertionError(args: LuaValue[]): LuaError {
  if (args.length === 0) return argumentError(1, "value expected");
  const message = args.length === 1 ? "assertion failed!" : toBytes(args[1]);
  return message === undefined ? new LuaError(args.at(-1)) : luaError(message);
}

const select: Native = (selector, ...values) => {
  if (typeof selector === "string" && selector[0] === "#") return values.length;
  const position = checkInt32(selector, 1);
  const start = position < 0 ? values.length + position : position - 1;
  if (start < 0) throw argumentError(1, "index out of range");
  if (start >= values.length - 1) return start < values.length ? values[start] : NONE;
  return start === 0 ? values : values.slice(start);
};

select.firstOfSpread = (selector, values) => {
  if (typeof selector !== "number") return selector === "#" ? values.length : undefined;
  return selector >= 1 && selector <= values.length ? values[Math.floor(selector) - 1] : undefined;
};

export const controlFunctions: Record<string, Native> = {
  assert(...args) {
    if (!isTruthy(args[0])) throw assertionError(args);
    return args.length === 1 ? args[0] : args;
  },

  error(value, levelArgument) {
    const level = optInt32(levelArgument, 2, 1);
    const message = toBytes(value);
    if (message === undefined || level <= 0) throw new LuaError(value);
    const error = luaError(message, level);
    error.unpositioned = value;
    throw error;
  },

  pcall: (callee, ...args) => protectedCall(checkAny(callee, 1), args),

  xpcall: (callee, handler, ...args) => protectedCall(callee, args, checkFunction(handler, 2)),

  select,
};
