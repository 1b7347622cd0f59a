import type { Runtime } from "./runtime.js";

let count = 0;

/** State that each runtime has its own of, such as connection pools, made on first use. */
export function perRuntime<T extends object>(create: (runtime: Runtime) => T): (runtime: Runtime) => T {
  const index = count++;
  return (runtime) => (runtime.states[index] ??= create(runtime)) as T;
}
