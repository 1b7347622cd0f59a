import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { debug, lines } from "./editor.js";

const FILES = {
  "src/price.lua": lines("return function(net)", "  local gross = net * 2", "  return gross", "end"),
  "spec/price_spec.lua": lines(
    "describe('price', function()",
    "  local price",
    "  before_each(function()",
    "    price = require('price')",
    "  end)",
    "  it('doubles', function()",
    "    assert.equal(4, price(2))",
    "    assert.has_error(function() price() end)",
    "  end)",
    "  it('is undecided', function() pending('later') end)",
    "  it('triples', function()",
    "    local expected = 6",
    "    assert.equal(expected, price(2))",
    "  end)",
    "end)",
  ),
};

test("steps go through a spec and its module, and never into the test framework", async () => {
  const editor = await debug(FILES, { args: ["test", "--filter", "doubles"] }, { "spec/price_spec.lua": [4] });
  expect(await editor.stopped()).toBe("breakpoint spec/price_spec.lua:4");
  expect(await editor.go("next")).toBe("step spec/price_spec.lua:5");
  expect(await editor.go("next")).toBe("step spec/price_spec.lua:7");
  expect(await editor.go("stepIn")).toBe("step src/price.lua:2");
  expect(await editor.stackOf()).toEqual([
    "price src/price.lua:2",
    "function <price_spec.lua:6> spec/price_spec.lua:7",
  ]);
  await editor.go("next");
  expect(await editor.go("stepIn")).toBe("step spec/price_spec.lua:8");
  expect(await editor.finish()).toBe(0);
  expect(editor.output.stdout).toContain("1 passed");
});

test("a failing test counts as an uncaught error, but neither an expected error nor a pending test does", async () => {
  const editor = await debug(FILES, { args: ["test", "--coverage"] });
  expect(await editor.stopped()).toBe("exception spec/price_spec.lua:13");
  expect(await editor.variables(["Locals"])).toEqual({ expected: "6" });
  expect(await editor.finish()).toBe(1);
  expect(editor.output.stdout).toMatch(/src\/price.lua.*100/);
});

test("a stop does not count against --timeout, and a report on standard output is debugged too", async () => {
  const args = ["test", "--filter", "doubles", "--timeout", "1500", "-o", "TAP"];
  const editor = await debug(FILES, { args }, { "spec/price_spec.lua": [7] });
  await editor.stopped();
  await sleep(1600);
  expect(await editor.finish()).toBe(0);
  expect(editor.output.stdout).toMatch(/^ok 1 /m);
});

test("--watch is refused", async () => {
  const editor = await debug(FILES, { args: ["test", "--watch"] });
  expect(await editor.exited()).toBe(2);
  expect(editor.output.stderr).toContain("--watch is not supported under the debugger");
});
