import { isPlainObject } from "./members.js";

const OF_ANY_PROMISE = ["constructor", "then", "catch", "finally"];

function hasMethodsToChain(object: object): boolean {
  for (let holder = object; Object.getPrototypeOf(holder) !== null; holder = Object.getPrototypeOf(holder)) {
    const isMethod = (name: string) => typeof Object.getOwnPropertyDescriptor(holder, name)?.value === "function";
    if (Object.getOwnPropertyNames(holder).some((name) => !OF_ANY_PROMISE.includes(name) && isMethod(name)))
      return true;
  }
  return false;
}

/**
 * Whether a thenable is there to be chained on, so that `then` would set it off too soon. One that holds a promise has
 * started already. Another realm's or a library's promise is known by its class's name.
 */
export const isBuilder = (thenable: PromiseLike<unknown>): boolean =>
  !(thenable instanceof Promise || isPlainObject(thenable) || thenable.constructor?.name === "Promise") &&
  !Object.values(thenable).some((field) => field instanceof Promise) &&
  hasMethodsToChain(thenable);
