import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const script = resolve("scripts/lint/main.js");

function check(files: Record<string, string>, folders = ["runtime"]) {
  const cwd = mkdtempSync(join(tmpdir(), "circles-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  const { status, stderr } = spawnSync(process.execPath, [script, ...folders], { cwd, encoding: "utf8" });
  return { status, stderr };
}

test.each([
  'import { a } from "../a.js";',
  'import type { A } from "../a.js";',
  'export * from "../a.js";',
  'export * as a from "../a.js";',
  'export type { A } from "../a.js";',
  'type A = import("../a.js").A;',
  'const quote = /["`]/; await import("../a.js");',
])("a circle through a subfolder fails when it is closed by %s", (code) => {
  expect(check({ "runtime/a.ts": 'import type { B } from "./sub/b.js";', "runtime/sub/b.ts": code })).toEqual({
    status: 1,
    stderr: "runtime/a.ts\n  -> runtime/sub/b.ts\n  -> runtime/a.ts\n\nImport circles that cross folders: 1\n",
  });
});

test("a long circle is found across the folders that are named", () => {
  const files = {
    "runtime/a.ts": 'import "./b.js";',
    "runtime/b.ts": 'import "../scripts/c.js";',
    "scripts/c.js": 'import "../runtime/a.js";',
  };
  const { status, stderr } = check(files, ["runtime", "scripts"]);
  expect(status).toBe(1);
  expect(stderr).toContain("runtime/b.ts\n  -> scripts/c.js\n  -> runtime/a.ts\n  -> runtime/b.ts");
});

test("circles within one folder or within the VM pass, and comments and strings are no imports", () => {
  const files = {
    "runtime/a.ts": 'import "./b.js"; import "./vm/x/c.js";',
    "runtime/b.ts": 'import "./a.js";',
    "runtime/vm/x/c.ts": 'import "../y/d.js"; // import "../../a.js";',
    "runtime/vm/y/d.ts": 'import "../x/c.js"; const text = `import "../../a.js"`;',
  };
  expect(check(files)).toEqual({ status: 0, stderr: "" });
});

test("it fails when there is nothing to check", () => {
  expect(check({}, [])).toEqual({ status: 2, stderr: expect.stringContaining("No source files") });
});
