// The debug functions that look at the stack. Each takes a coroutine as an optional first argument.
import {
  argumentError,
  type Bytes,
  checkAny,
  Coroutine,
  localAt,
  luaError,
  LuaFunction,
  LuaTable,
  type LuaValue,
  type Native,
  nativeFunction,
  optString,
  type Results,
  runningCoroutine,
  shortSource,
  stackLevel,
  type StackLevel,
  stackLevels,
  toBytes,
  toNumber,
  traceback,
  withSavedFrames,
} from "../../vm/index.js";
import { checkInt32, optInt32, toInt32 } from "../arguments.js";

/** `shift` is 1 when a coroutine came first, which moves the other arguments' positions. */
type ThreadNative = (coroutine: Coroutine | undefined, args: LuaValue[], shift: number) => Results;

export const onThread =
  (native: ThreadNative): Native =>
  (...args) =>
    args[0] instanceof Coroutine ? native(args[0], args.slice(1), 1) : native(runningCoroutine(), args, 0);

/** Stands for a native that compiled code has called. */
const SOME_NATIVE = nativeFunction(() => {
  throw luaError("calling a built-in function found with debug.getinfo is not supported");
});

const levelAt = (level: number, coroutine: Coroutine | undefined): StackLevel | undefined =>
  level < 0 ? undefined : stackLevel(level, coroutine);

function describe(
  option: Bytes,
  func: LuaFunction,
  level: StackLevel | undefined,
): Record<string, LuaValue> | undefined {
  const bytecode = func.prototype?.bytecode;
  switch (option) {
    case "S":
      return {
        source: bytecode?.source ?? "=[C]",
        short_src: bytecode ? shortSource(bytecode.source) : "[C]",
        linedefined: bytecode?.firstLine ?? -1,
        lastlinedefined: bytecode ? bytecode.lastLine || bytecode.lines.at(-1) : -1,
        what: bytecode ? (bytecode.firstLine === 0 && !bytecode.isStripped ? "main" : "Lua") : "C",
      };
    case "l":
      return { currentline: level?.line ?? -1 };
    case "u":
      return {
        nups: func.upvalues.length,
        nparams: bytecode?.parameterCount ?? 0,
        isvararg: bytecode?.isVararg ?? true,
      };
    case "n":
      return { name: level?.name?.name, namewhat: level?.name?.kind ?? "" };
    case "f":
      return { func };
    case "L": {
      const lines = new LuaTable();
      for (const line of bytecode?.lines ?? []) lines.set(line, true);
      return { activelines: bytecode && lines };
    }
    default:
      return undefined;
  }
}

const getinfo = onThread((coroutine, [target, options], shift) => {
  const wanted = optString(options, shift + 2, "flnSu");
  const number = toNumber(target);
  if (number === undefined && !(target instanceof LuaFunction)) {
    throw argumentError(shift + 1, "function or level expected");
  }
  const level = number === undefined ? undefined : levelAt(toInt32(number), coroutine);
  if (number !== undefined && level === undefined) return undefined;
  const func = target instanceof LuaFunction ? target : (level!.func ?? SOME_NATIVE);
  const info: Record<string, LuaValue> = {};
  for (const option of wanted) {
    const fields = describe(option, func, level);
    if (fields === undefined) throw argumentError(shift + 2, "invalid option");
    Object.assign(info, fields);
  }
  return LuaTable.fromRecord(info);
});

/** The arguments are checked first, while the error can still name the caller. */
function withLocal(
  coroutine: Coroutine | undefined,
  [levelArgument, positionArgument]: LuaValue[],
  shift: number,
  use: (local: NonNullable<ReturnType<typeof localAt>>) => Results,
): Results {
  const level = checkInt32(levelArgument, shift + 1);
  const position = checkInt32(positionArgument, shift + 2);
  if (!levelAt(level, coroutine)) throw argumentError(shift + 1, "level out of range");
  return withSavedFrames(() => {
    const found = levelAt(level, coroutine);
    const local = found && localAt(found, position);
    return local && use(local);
  });
}

function parameterName({ prototype }: LuaFunction, position: number): Bytes | undefined {
  const bytecode = prototype?.bytecode;
  return bytecode && !bytecode.isStripped && position <= bytecode.parameterCount
    ? bytecode.locals[position - 1]?.name
    : undefined;
}

export const inspectionFunctions: Record<string, Native> = {
  getinfo,

  getlocal: onThread((coroutine, args, shift) =>
    args[0] instanceof LuaFunction
      ? parameterName(args[0], checkInt32(args[1], shift + 2))
      : withLocal(coroutine, args, shift, (local) => [local.name, local.get()]),
  ),

  setlocal: onThread((coroutine, args, shift) => {
    const value = checkAny(args[2], shift + 3);
    return withLocal(coroutine, args, shift, (local) => (local.set(value), local.name));
  }),

  traceback: onThread((coroutine, args, shift) => {
    const message = toBytes(args[0]);
    if (message === undefined && args.length > 0) return args[0];
    const first = optInt32(args[1], shift + 2, coroutine === runningCoroutine() ? 1 : 0);
    const text = traceback(first < 0 ? [] : stackLevels(coroutine).slice(first));
    return message === undefined ? text : `${message}\n${text}`;
  }),
};
