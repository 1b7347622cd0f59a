import {
  argumentError,
  checkAny,
  checkFunction,
  checkTable,
  Coroutine,
  functionsOf,
  LightUserdata,
  LuaFunction,
  LuaTable,
  type LuaValue,
  metatableOf,
  type Native,
  NONE,
  typeError,
  typeName,
  Userdata,
  type Vm,
} from "../../vm/index.js";
import { checkInt32, checkMetatable } from "../arguments.js";
import { coroutineEnvironments, fixedEnvironmentError, threadEnvironment } from "../base/environment.js";
import type { Proxies } from "../memory/proxies.js";
import { hookFunctions } from "./hooks.js";
import { inspectionFunctions } from "./inspection.js";

const isFullUserdata = (value: LuaValue): value is Userdata =>
  value instanceof Userdata && !(value instanceof LightUserdata);

const upvalueIdentities = new WeakMap<object, Userdata>();

/** The function at argument `position`, and the offset of the upvalue that the next argument names. */
function checkUpvalue(func: LuaValue, number: LuaValue, position: number) {
  const { upvalues } = checkFunction(func, position);
  const offset = checkInt32(number, position + 1) - 1;
  if (upvalues[offset] === undefined) throw argumentError(position + 1, "index out of range");
  return { upvalues, offset };
}

function findUpvalue(func: LuaValue, number: LuaValue) {
  const offset = checkInt32(number, 2) - 1;
  const { prototype, upvalues } = checkFunction(func, 1);
  return upvalues[offset] && { name: prototype!.upvalues[offset].name, box: upvalues[offset] };
}

const upvalueFunctions: Record<string, Native> = {
  getupvalue(func, number) {
    const upvalue = findUpvalue(func, number);
    return upvalue ? [upvalue.name, upvalue.box.value] : NONE;
  },

  setupvalue(func, number, value) {
    checkAny(value, 3);
    const upvalue = findUpvalue(func, number);
    if (!upvalue) return NONE;
    upvalue.box.value = value;
    return upvalue.name;
  },

  upvalueid(func, number) {
    const { upvalues, offset } = checkUpvalue(func, number, 1);
    const box = upvalues[offset];
    if (!upvalueIdentities.has(box)) upvalueIdentities.set(box, new Userdata(undefined));
    return upvalueIdentities.get(box);
  },

  upvaluejoin(func, number, otherFunc, otherNumber) {
    const target = checkUpvalue(func, number, 1);
    const source = checkUpvalue(otherFunc, otherNumber, 3);
    target.upvalues[target.offset] = source.upvalues[source.offset];
    return NONE;
  },
};

export function openDebug(vm: Vm, proxies: Proxies, prompt: Native): LuaTable {
  function getfenv(value: LuaValue): LuaValue {
    if (value instanceof Coroutine) return threadEnvironment(vm, value);
    return value instanceof LuaFunction || value instanceof Userdata ? (value.env ?? vm.globals) : undefined;
  }

  function setfenv(value: LuaValue, table: LuaValue): LuaValue {
    const env = checkTable(table, 2);
    if (value instanceof Coroutine) coroutineEnvironments.set(value, env);
    else if (value instanceof LuaFunction || isFullUserdata(value)) value.env = env;
    else throw fixedEnvironmentError();
    if (value instanceof Userdata) proxies.noteChange(value);
    return value;
  }

  return functionsOf(inspectionFunctions, hookFunctions(vm), upvalueFunctions, {
    debug: prompt,
    setfenv,
    getfenv: (value) => getfenv(checkAny(value, 1)),
    getregistry: () => vm.registry,
    getmetatable: (value) => metatableOf(checkAny(value, 1)),
    getuservalue: (value) => (value instanceof Userdata ? getfenv(value) : undefined),

    setuservalue(value, table) {
      if (!(value instanceof Userdata)) throw typeError(1, "userdata", value);
      return setfenv(value, table);
    },

    setmetatable(value, metatableArgument) {
      const metatable = checkMetatable(metatableArgument, 2);
      if (value instanceof LuaTable) value.setMetatable(metatable);
      else if (isFullUserdata(value)) {
        value.metatable = metatable;
        proxies.noteChange(value);
      } else vm.typeMetatables[typeName(value)] = metatable;
      return value;
    },
  });
}
