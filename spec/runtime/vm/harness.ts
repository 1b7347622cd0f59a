import { expect } from "vitest";
import { openStandardLibrary } from "../../../runtime/stdlib/index.js";
import * as lua from "../../../runtime/vm/index.js";

export const MODES = ["never", "always", "hot"] as const;

/** A VM whose `pause(...)` blocks and then returns its arguments, and whose `generate(f)` is `coroutine.wrap`. */
export function createVm(compile: (typeof MODES)[number] = "hot") {
  const vm = new lua.Vm({ compile });
  openStandardLibrary(vm);
  lua.functionTable(
    {
      pause: (...args) => lua.andThen(lua.block(), () => args),
      yield: (...args) => lua.yieldValues(args),
      generate(body) {
        const child = new lua.Coroutine(vm, lua.checkFunction(body, 1));
        return lua.nativeFunction((...args) =>
          lua.resumeChild(child, args, (outcome) => {
            if (outcome === "failed") throw child.error;
            return child.results;
          }),
        );
      },
    },
    vm.globals,
  );
  return vm;
}

export function runToEnd(vm: lua.Vm, source: string) {
  const coroutine = new lua.Coroutine(vm, vm.load(source, "=test"));
  while (lua.resume(coroutine, lua.NONE) === "blocked");
  return coroutine;
}

/** The chunk's results as text, or its error. */
export function evaluate(vm: lua.Vm, source: string): string {
  const { error, results } = runToEnd(vm, source);
  return error ? `error: ${lua.rawToString(error.value)}` : lua.resultList(results).map(lua.rawToString).join(" ");
}

export function expectInEveryMode(source: string, expected: string) {
  for (const mode of MODES) expect(evaluate(createVm(mode), source), mode).toBe(expected);
}
