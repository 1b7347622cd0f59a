// Instances of classes under `objects: "natural"`: their members behave as a module's do.
import { dataViews } from "../modules/cjson/settings.js";
import { perRuntime } from "../request/per-runtime.js";
import type { Runtime } from "../request/runtime.js";
import { decodeUtf8, encodeUtf8, functionTable, luaError, NativeClosure, typeName, Userdata } from "../vm/index.js";
import type { LuaFunction, LuaTable, LuaValue, Results } from "../vm/index.js";
import { awaitPromise, isPromise } from "./await.js";
import { callJavaScript, functionToLua, type JavaScriptFunction, type Owner } from "./expose.js";
import { checkSafeToGive, isPlainObject, isVisible } from "./members.js";
import { toJavaScript } from "./to-javascript.js";
import { toLua } from "./to-lua.js";

export class NaturalObject extends Userdata {}

type Members = Record<PropertyKey, unknown>;

/** So that an object is the same value each time, and so is each of its methods. */
const knownTo = perRuntime(() => ({
  objects: new WeakMap<object, NaturalObject>(),
  methods: new WeakMap<object, Map<unknown, LuaFunction>>(),
}));

/** `value` is an instance or a symbol. */
export function naturalObject(runtime: Runtime, value: unknown): NaturalObject {
  if (typeof value !== "object" || value === null) return new NaturalObject(value);
  const { objects } = knownTo(runtime);
  let userdata = objects.get(value);
  if (userdata === undefined) {
    if (runtime.options.sandbox) checkSafeToGive(value);
    objects.set(value, (userdata = new NaturalObject(value, metatableOf(runtime))));
  }
  return userdata;
}

function propertyKey(key: LuaValue): string | number {
  if (typeof key === "string") return decodeUtf8(key);
  if (typeof key === "number") return key;
  throw luaError(`a JavaScript object has no key that is a ${typeName(key)}`);
}

/** A getter or a Proxy may make a new function each time. */
const MAX_KNOWN_METHODS = 256;

function methodOf(runtime: Runtime, owner: Owner, target: JavaScriptFunction): LuaFunction {
  const { methods } = knownTo(runtime);
  let known = methods.get(owner.self as object);
  if (known === undefined || known.size > MAX_KNOWN_METHODS) methods.set(owner.self as object, (known = new Map()));
  if (!known.has(target)) known.set(target, functionToLua(runtime, target, owner));
  return known.get(target)!;
}

/** `object[key]`, for an instance or a function. */
export function indexObject(runtime: Runtime, owner: Owner, luaKey: LuaValue): LuaValue {
  const { object, self } = owner;
  const key = propertyKey(luaKey);
  const value = callJavaScript(runtime, () => (isVisible(object, key) ? (object as Members)[key] : undefined));
  if (typeof value === "function") return methodOf(runtime, owner, value as JavaScriptFunction);
  if (value === undefined && self instanceof NaturalObject) {
    if (key === "await") return new NativeClosure([self], () => awaitObject(runtime, self));
    if (typeof key === "number") checkAwaited(object);
  }
  return toLua(runtime, value);
}

export function awaitObject(runtime: Runtime, self: NaturalObject): Results {
  return isPromise(self.data) ? awaitPromise(runtime, self.data, (value) => toLua(runtime, value)) : self;
}

/** A query that is taken for its rows would look empty. */
function checkAwaited(object: object): void {
  if (isPromise(object)) throw luaError("this JavaScript object has no result yet: call its :await() first");
}

function assign(runtime: Runtime, object: object, luaKey: LuaValue, value: LuaValue): undefined {
  const key = propertyKey(luaKey);
  if (runtime.options.sandbox) throw luaError(`cannot set '${luaKey}': a sandbox does not change JavaScript objects`);
  const converted = toJavaScript(runtime, value, "direct");
  if (!callJavaScript(runtime, () => isVisible(object, key) && Reflect.set(object, key, converted))) {
    throw luaError(`cannot set '${luaKey}' of this JavaScript object`);
  }
}

const isIterable = (object: object): object is Iterable<unknown> => Symbol.iterator in object;

const fieldsOf = (object: object): [string, unknown][] =>
  Object.entries(object).filter(([key, value]) => typeof value !== "function" && isVisible(object, key));

/** A Map's entries, what any other iterable gives by position, or else the object's own fields. */
function* entriesOf(object: object): Generator<readonly [unknown, unknown]> {
  if (object instanceof Map) return yield* object;
  if (!isIterable(object)) return yield* fieldsOf(object);
  let position = 0;
  for (const item of object) yield [++position, item];
}

function iterate(runtime: Runtime, self: NaturalObject): Results {
  checkAwaited(self.data as object);
  const entries = entriesOf(self.data as object);
  const next = new NativeClosure([self], () => {
    const { done, value: entry } = callJavaScript(runtime, () => entries.next());
    return done ? undefined : [toLua(runtime, entry[0] ?? null), toLua(runtime, entry[1])];
  });
  return [next, self, undefined];
}

function sizeOf(object: object): number {
  checkAwaited(object);
  const size = (object as Members).length ?? (object as Members).size;
  if (typeof size !== "number") throw luaError("attempt to get length of a JavaScript object that has none");
  return size;
}

function textOf(object: object): string {
  return object instanceof Date ? String(object.toJSON()) : String(object);
}

/** What JSON should hold for an object: its `toJSON`, its items, or its fields. */
function dataOf(value: unknown): unknown {
  if (typeof value === "function" || typeof value === "symbol") {
    throw luaError(`Cannot serialise a JavaScript ${typeof value}: type not supported`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  checkAwaited(value);
  const { toJSON } = value as Members;
  const data: unknown = typeof toJSON === "function" ? toJSON.call(value) : value;
  if (data !== value) return data;
  if (value instanceof Map) return Object.fromEntries(value);
  return isIterable(value) && !isPlainObject(value) ? [...value] : Object.fromEntries(fieldsOf(value));
}

/** For `cjson.encode`, of a natural object or a live one. */
export const dataToLua = (runtime: Runtime, value: unknown): LuaValue =>
  toLua(
    runtime,
    callJavaScript(runtime, () => dataOf(value)),
  );

const metatableOf = perRuntime((runtime): LuaTable => {
  const objectOf = (self: LuaValue) => (self as NaturalObject).data as object;
  const metatable = functionTable({
    __index: (self, key) => indexObject(runtime, { object: objectOf(self), self }, key),
    __newindex: (self, key, value) => assign(runtime, objectOf(self), key, value),
    __pairs: (self) => iterate(runtime, self as NaturalObject),
    __ipairs: (self) => iterate(runtime, self as NaturalObject),
    __len: (self) => callJavaScript(runtime, () => sizeOf(objectOf(self))),
    __tostring: (self) => encodeUtf8(callJavaScript(runtime, () => textOf(objectOf(self)))),
  });
  // Lua cannot get at the functions above, so their first argument is always one of ours.
  metatable.set("__metatable", "JavaScript object");
  dataViews.set(metatable, ({ data }) => dataToLua(runtime, data));
  return metatable;
});
