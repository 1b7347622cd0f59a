import { expect, it } from "vitest";
import { openCoroutineLibrary } from "../../../runtime/scheduler/coroutine-library.js";
import { type LibraryOptions, openStandardLibrary } from "../../../runtime/stdlib/index.js";
import { Vm } from "../../../runtime/vm/index.js";
import { evaluate } from "../vm/harness.js";

/** A VM with the standard library. `run` gives a chunk's results joined by spaces, or "error: " and its error. */
export function world(options: LibraryOptions = {}) {
  const vm = new Vm();
  const library = openStandardLibrary(vm, options);
  vm.globals.set(
    "coroutine",
    openCoroutineLibrary(vm, () => false),
  );
  return { vm, library, run: (source: string) => evaluate(vm, source) };
}

export const run = (source: string, options?: LibraryOptions) => world(options).run(source);

/** One test for each pair of a chunk and its results. */
export function chunks(cases: [source: string, expected: string][]) {
  for (const [source, expected] of cases) it(source.replace(/\s+/g, " "), () => expect(run(source)).toBe(expected));
}

/** Likewise for expression lists, which are evaluated outside tail position so that errors have a line. */
export function expressions(cases: [source: string, expected: string][]) {
  for (const [source, expected] of cases) {
    it(source, () => expect(run(`return (function(...) return ... end)(${source})`)).toBe(expected));
  }
}
