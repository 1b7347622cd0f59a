import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { findConstants, withConstants } from "../../scripts/setup/constants.js";

const BUILT = `var LIMIT = 3;
var count2 = 0;
function add() {
  count2 += LIMIT;
}
export {
  LIMIT,
  add as increase,
  count2 as count
};
`;

test("a built file gets its constants back, and its exports keep their names and follow a variable", async () => {
  const code = withConstants(BUILT, (name) => name !== "count2");
  const built = await import(/* @vite-ignore */ `data:text/javascript,${encodeURIComponent(code)}`);
  built.increase();

  expect(code).toMatch(/^const LIMIT = 3;\nvar count2 = 0;/);
  expect(code).toContain("LIMIT$exported as LIMIT");
  expect({ ...built }).toEqual({ LIMIT: 3, increase: expect.any(Function), count: 3 });
});

test("a name is constant only if no source declares it with let or enum", () => {
  const names = ["LuaTable", "state", "tick", "SUSPEND2", "countdown", "countdown2", "Op", "__export"];
  expect(names.filter(findConstants())).toEqual(["LuaTable", "state", "tick", "SUSPEND2"]);
});

test("the built engine has its constants", () => {
  const chunks = readdirSync("dist/chunks").map((name) => readFileSync(`dist/chunks/${name}`, "utf8"));
  const engine = chunks.find((code) => code.includes("\nconst state = new ExecutionState"));
  expect(engine?.includes("LuaTable$exported as LuaTable")).toBe(true);
});
