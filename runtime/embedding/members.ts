// What Lua may see of a JavaScript object. A sandbox relies on this alone: it is the only way in that does not copy.
import type { Runtime } from "../request/runtime.js";

export const isNatural = ({ options }: Runtime): boolean => options.objects === "natural";

export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  // Not a comparison with Object.prototype: test runners make their objects in another realm.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

const HIDDEN = new Set<PropertyKey>(["constructor", "prototype", "__proto__"]);
const HIDDEN_OF_FUNCTIONS = new Set<PropertyKey>(["caller", "arguments"]);

/** Object.prototype or Function.prototype, of any realm. */
function isRoot(prototype: object): boolean {
  const base = Object.getPrototypeOf(prototype);
  return base === null || (typeof prototype === "function" && Object.getPrototypeOf(base) === null);
}

/** The object's own members and its classes' are visible. What every object inherits is not. */
export function isVisible(object: object, key: PropertyKey): boolean {
  if (HIDDEN.has(key) || (typeof object === "function" && HIDDEN_OF_FUNCTIONS.has(key))) return false;
  let holder = object;
  while (holder !== null && !Object.hasOwn(holder, key)) holder = Object.getPrototypeOf(holder);
  // With no holder, a Proxy may still answer.
  return holder === null || holder === object || !isRoot(holder);
}

function dangerOf(value: object): string | undefined {
  if (value === globalThis || value === process || value === globalThis.eval) return "JavaScript's globals";
  if (typeof value === "function") {
    // So are the prototypes of classes, and of all that is built in, Function included.
    if (Object.getOwnPropertyDescriptor(value, "prototype")?.writable === false) return `the class ${value.name}`;
  }
  const isPrototype = Object.hasOwn(value, "constructor") && value.constructor?.prototype === value;
  return isPrototype ? "a prototype" : undefined;
}

/** For a sandbox. A module can return these by mistake, as one does that reads whichever field the script names. */
export function checkSafeToGive(value: object): void {
  const danger = dangerOf(value);
  if (danger !== undefined) throw new TypeError(`a sandbox cannot be given ${danger}`);
}
