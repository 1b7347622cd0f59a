import type { Runtime } from "./runtime.js";

/** State that each runtime has its own of, such as connection pools, made on first use. */
export function perRuntime<T extends object>(create: (runtime: Runtime) => T): (runtime: Runtime) => T {
  const values = new WeakMap<Runtime, T>();
  return (runtime) => {
    let value = values.get(runtime);
    if (value === undefined) {
      value = create(runtime);
      values.set(runtime, value);
    }
    return value;
  };
}
