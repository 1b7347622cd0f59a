import { expect, test } from "vitest";
import { forgetReturnedCalls, nativeFunction, Vm } from "../../../runtime/vm/index.js";

test.each(["never", "always"])(
  "a watchdog that collects between any two instructions harms nothing: compile %s",
  (compile) => {
    const vm = new Vm({ compile, metered: true });
    let looks = 0;
    vm.watchdog = () => {
      looks++;
      forgetReturnedCalls();
    };
    const source = `local pass = ... local sum = 0
    for i = 1, 5000 do
      if i % 3 == 0 then sum = sum + 0 end
      local a, b = pass(1, pass(i))
      sum = sum + a + b + #{ pass(a, b) }
    end
    return sum`;
    const pass = nativeFunction((...values) => values);
    expect(vm.call(vm.load(source, "=test"), pass)).toBe(5000 * 3 + (5000 * 5001) / 2);
    expect(looks).toBeGreaterThan(100);
  },
);
