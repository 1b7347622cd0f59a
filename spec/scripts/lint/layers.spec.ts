import { ESLint } from "eslint";
import { expect, test } from "vitest";

const eslint = new ESLint();

/** What the project's own configuration says of the imports of a file that need not exist. */
async function problems(filePath: string, code: string) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.filter(({ ruleId }) => !ruleId?.includes("unused")).map(({ message }) => message);
}

test.each([
  'import { a } from "../ngx/declare.js";',
  'import type { A } from "../ngx/declare.js";',
  'import "../ngx/declare.js";',
  'export { a } from "../ngx/declare.js";',
  'export * from "../../runtime/ngx/declare.js";',
  'await import("../ngx/declare.js");',
  'export type A = import("../ngx/declare.js").Entry;',
])("a lower layer may not reach a higher one with %s", async (code) => {
  expect(await problems("runtime/request/new.ts", code)).toEqual([
    "runtime/request/ may not import runtime/ngx/, which is a higher layer.",
  ]);
});

test("a layer may import itself and those below", async () => {
  const code = 'import "./log.js"; import "../scheduler/clock.js"; import "../vm/index.js";';
  expect(await problems("runtime/request/new.ts", code)).toEqual([]);
});

test.each(["runtime/new.ts", "runtime/new/file.ts", "new/file.js"])("%s is in no layer", async (file) => {
  expect(await problems(file, "")).toEqual([expect.stringContaining("is in no layer")]);
});

test("source may not import a test's file", async () => {
  expect(await problems("scripts/new.ts", 'import "../spec/support/lua.js";')).toEqual([
    expect.stringContaining("spec/support/lua is in no layer"),
  ]);
});

test.each(["runtime/vm", "server/modules"])("only the index of %s is open to outsiders", async (folder) => {
  expect(await problems("scripts/new.ts", `import "../${folder}/index.js";`)).toEqual([]);
  expect(await problems(`${folder}/new.ts`, 'import "./part/index.js";')).toEqual([]);
  expect(await problems("scripts/new.ts", `import "../${folder}/part/index.js";`)).toEqual([
    `Import ${folder}/index.js, and nothing else of that folder.`,
  ]);
});

test("Fengari stays in the VM, and Fastify out of the runtime", async () => {
  const code = 'import "fengari"; import "fastify";';
  expect(await problems("runtime/vm/new.ts", code)).toEqual([expect.stringContaining("nothing of Fastify")]);
  expect(await problems("scripts/new.ts", code)).toEqual([expect.stringContaining("Only runtime/vm")]);
  expect(await problems("runtime/ngx/new.ts", code)).toHaveLength(2);
});
