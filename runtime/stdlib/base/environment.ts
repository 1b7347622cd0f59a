import {
  argumentError,
  checkTable,
  type Coroutine,
  LuaFunction,
  type LuaTable,
  type LuaValue,
  luaError,
  type Native,
  NONE,
  runningCoroutine,
  stackLevel,
  type Vm,
} from "../../vm/index.js";
import { checkInt32, optInt32 } from "../arguments.js";

/** Only coroutines that were given globals of their own are here. */
export const coroutineEnvironments = new WeakMap<Coroutine, LuaTable>();

/** The globals that newly loaded code gets: `getfenv(0)`. */
export function threadEnvironment(vm: Vm, coroutine = runningCoroutine()): LuaTable {
  return (coroutine && coroutineEnvironments.get(coroutine)) ?? vm.globals;
}

/** A new coroutine starts with its creator's globals. */
export function inheritEnvironment(coroutine: Coroutine): void {
  const env = coroutineEnvironments.get(runningCoroutine()!);
  if (env !== undefined) coroutineEnvironments.set(coroutine, env);
}

export const fixedEnvironmentError = () => luaError("'setfenv' cannot change environment of given object");

function functionAt(level: number): LuaFunction | undefined {
  const found = level < 0 ? undefined : stackLevel(level);
  if (found === undefined) throw argumentError(1, "invalid level");
  return found.closure;
}

export function environmentFunctions(vm: Vm): Record<string, Native> {
  return {
    getfenv(target) {
      const found = target instanceof LuaFunction ? target : functionAt(optInt32(target, 1, 1));
      return found?.prototype ? found.env : threadEnvironment(vm);
    },

    setfenv(target: LuaValue, table: LuaValue) {
      const env = checkTable(table, 2);
      if (!(target instanceof LuaFunction) && checkInt32(target, 1) === 0) {
        coroutineEnvironments.set(runningCoroutine()!, env);
        return NONE;
      }
      const found = target instanceof LuaFunction ? target : functionAt(checkInt32(target, 1));
      if (!found?.prototype) throw fixedEnvironmentError();
      found.env = env;
      return found;
    },
  };
}
