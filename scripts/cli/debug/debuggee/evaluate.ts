import { threadOf } from "../../../../runtime/scheduler/light-thread.js";
import { type Bytecode, functionTable, index, type Local, localAt, LuaError } from "../../../../runtime/vm/index.js";
import { type LuaFunction, LuaTable, type LuaValue, nativeFunction, NONE } from "../../../../runtime/vm/index.js";
import { resultList, type Results, setIndex, type StackLevel, type Vm } from "../../../../runtime/vm/index.js";
import { messageOf } from "../expressions.js";
import { RequestError } from "../messages.js";
import type { Thread } from "./threads.js";

/** How long the user's code may run: nothing else could end it. */
const TIME_LIMIT_MS = 3000;

/** Where the user's code runs. With no level it sees only the globals. */
export interface Context {
  readonly thread: Thread;
  readonly level?: StackLevel;
}

function listFrom(level: StackLevel, step: 1 | -1): Local[] {
  const locals = [];
  for (let local; (local = localAt(level, step * (locals.length + 1)));) locals.push(local);
  return locals;
}

/** In the order of their declaration, without a loop's hidden ones. */
export const localsOf = (level: StackLevel): Local[] => listFrom(level, 1).filter(({ name }) => name[0] !== "(");

export const varargsOf = (level: StackLevel): Local[] => listFrom(level, -1);

export const upvaluesOf = ({ prototype, upvalues }: LuaFunction): Local[] =>
  upvalues.map((box, place) => ({
    name: prototype?.upvalues[place].name ?? "?",
    get: () => box.value,
    set: (value) => void (box.value = value),
  }));

export const globalsOf = ({ thread, level }: Context): LuaTable =>
  level?.closure?.env ?? thread.request.runtime.vm.globals;

/** Globals in which names mean what they do at the level's line. */
function environmentOf(context: Context): LuaTable {
  const { level } = context;
  const globals = globalsOf(context);
  if (level === undefined) return globals;
  const variables = [...upvaluesOf(level.closure!), ...localsOf(level)];
  const find = (key: LuaValue) => variables.findLast(({ name }) => name === key);
  const environment = new LuaTable();
  environment.setMetatable(
    functionTable({
      __index: (_, key) => (find(key) ? find(key)!.get() : index(globals, key)),
      __newindex: (_, key, value) => (find(key) ? (find(key)!.set(value), NONE) : setIndex(globals, key, value)),
    }),
  );
  return environment;
}

function callWithTimeLimit(vm: Vm, body: LuaFunction, args: readonly LuaValue[]): Results {
  const { watchdog } = vm;
  // The calendar's is the one clock that goes on in a stop.
  const deadline = Date.now() + TIME_LIMIT_MS;
  vm.watchdog = () => {
    watchdog?.();
    if (Date.now() < deadline) return;
    throw Object.assign(new LuaError(`stopped after ${TIME_LIMIT_MS / 1000} seconds`), { uncatchable: true });
  };
  try {
    return vm.call(body, ...args);
  } finally {
    vm.watchdog = watchdog;
  }
}

/** For its length, `ngx` takes the thread for the running one. */
function call({ request, coroutine }: Thread, body: LuaFunction, args: readonly LuaValue[]): readonly LuaValue[] {
  const { runtime } = request;
  const { scheduler, request: outerRequest } = runtime;
  const { current, inLua } = scheduler;
  runtime.request = request;
  scheduler.current = coroutine && threadOf(coroutine);
  scheduler.inLua = true;
  try {
    return resultList(request.asyncContext.runInAsyncScope(callWithTimeLimit, undefined, runtime.vm, body, args));
  } catch (error) {
    if (!(error instanceof LuaError)) throw error;
    const message = messageOf(error);
    throw new RequestError(message.endsWith("across C-call boundary") ? "code cannot wait in the debugger" : message);
  } finally {
    runtime.request = outerRequest;
    scheduler.current = current;
    scheduler.inLua = inLua;
  }
}

/** Runs the user's code as if it stood at the context's line. It throws a RequestError. */
export function evaluate(context: Context, chunk: Bytecode): readonly LuaValue[] {
  const { thread, level } = context;
  const varargs = level ? varargsOf(level).map((vararg) => vararg.get()) : NONE;
  return call(thread, thread.request.runtime.vm.instantiate(chunk, environmentOf(context)), varargs);
}

/** For what may run a metamethod or raise an error. It throws a RequestError. */
export const asNative = (thread: Thread, action: () => Results): LuaValue =>
  call(thread, nativeFunction(action), NONE)[0];
