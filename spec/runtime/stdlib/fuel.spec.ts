import { expect, it } from "vitest";
import { world } from "./harness.js";

it.each([
  'text:find("b", 1, true)',
  'text:match("b")',
  "text:upper()",
  "table.insert(list, 1, 1)",
  "table.remove(list, 2)",
  "table.concat(list)",
  "table.sort(list)",
  'require "table.nkeys"(list)',
])("lets the watchdog in after one long %s", (call) => {
  const { vm, run } = world();
  run('text, list = ("a"):rep(2e6), {} for i = 1, 7e5 do list[i] = "" end');
  let rounds = 0;
  vm.watchdog = () => {
    rounds++;
    throw new Error("stopped");
  };
  run(call);
  expect(rounds).toBe(1);
});
