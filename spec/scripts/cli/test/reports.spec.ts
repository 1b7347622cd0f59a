import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { SaxesParser } from "saxes";
import { Parser } from "tap-parser";
import { describe, expect, it } from "vitest";
import { wellFormed } from "../../../../scripts/cli/test/report/text.js";
import { runCommand } from "../../../support/command.js";
import { folderWith } from "../../../support/folder.js";
import { runTests } from "./run.js";

const MIXED = {
  "a_spec.lua": `describe("größe #todo", function()
      after_each(function() io.write("after") end)
      it("passes", function() print("one") end)
      it("fails", function() assert.equal(1, 2) end)
      it("throws", function() error("boom", 0) end)
      it("waits", function() pending("not yet") end)
    end)`,
  "b_spec.lua": "it(",
};

/** Every byte in a name, a message and a print, and every way to reach standard output. */
const UNRULY = {
  "a_spec.lua": String.raw`
    local bytes = "\239\191\191 \237\160\128 ]]> </testcase>\nok 7\nBail out!\n"
    for byte = 0, 255 do bytes = bytes .. string.char(byte) end
    it(bytes, function() print(bytes) error(bytes) end)
    it("prints", function()
      ngx.print("not ok")
      os.execute("echo not ok command")
      require("js").global.console:log("not ok console")
      _G.kept = newproxy(true)
      getmetatable(kept).__gc = function() print("not ok finalizer") end
    end)`,
  ".busted": `print("not ok settings") return {}`,
};

const textOf = (bytes: string) => new TextDecoder("utf-8", { fatal: true }).decode(Buffer.from(bytes, "latin1"));

/** It throws unless the XML is well formed. */
function parseXml(bytes: string) {
  const parser = new SaxesParser();
  const open = [{ children: [], text: "" }];
  parser.on("opentag", ({ name, attributes }) => {
    const element = { tag: name, ...attributes, children: [], text: "" };
    open.at(-1).children.push(element);
    open.push(element);
  });
  parser.on("text", (text) => (open.at(-1).text += text));
  parser.on("closetag", () => open.pop());
  parser.write(textOf(bytes)).close();
  return open[0].children[0];
}

function parseTap(bytes: string) {
  const events = Parser.parse(textOf(bytes), { strict: true });
  const all = (kind: string) => events.filter(([name]) => name === kind).map(([, value]) => value);
  return { points: all("assert"), comments: all("comment").join(""), extra: all("extra"), total: all("complete")[0] };
}

describe("junit", () => {
  it("has a suite for each file, and gives each test its prints", async () => {
    const { stdout, status } = await runTests(MIXED, "-o", "junit");
    const printed = (text: string) => ({ tag: "system-out", text });
    expect(parseXml(stdout)).toMatchObject({
      ...{ tag: "testsuites", tests: "5", failures: "1", errors: "2", skipped: "1" },
      children: [
        {
          ...{ tag: "testsuite", name: "a_spec.lua", tests: "4", errors: "1" },
          children: [
            { name: "größe #todo passes", classname: "a_spec.lua:3", line: "3", children: [printed("one\nafter")] },
            { children: [{ tag: "failure", text: expect.stringContaining("\nPassed in: 2") }, printed("after")] },
            { children: [{ tag: "error", message: "boom" }, printed("after")] },
            { children: [{ tag: "skipped", message: "not yet" }, printed("after")] },
          ],
        },
        { name: "b_spec.lua", children: [{ name: "b_spec.lua", children: [{ tag: "error" }] }] },
      ],
    });
    expect(status).toBe(1);
  });

  it.each([
    [{}, ["--output=junit", "-Xoutput", "out/a.xml"]],
    [{}, ["-o=junit", "-Xoutput=out/a.xml"]],
    [{ ".busted": `return { default = { output = "junit", Xoutput = { "out/a.xml" } } }` }, []],
  ])("goes to a file, beside the usual report: %j %j", async (settings, args) => {
    const { folder, summary } = await runTests({ ...MIXED, ...settings }, ...args);
    expect(parseXml(readFileSync(join(folder, "out/a.xml"), "latin1")).tests).toBe("5");
    expect(summary).toBe("1 passed, 1 failed, 2 errors, 1 pending");
  });

  it("cuts long texts, and loses no print", async () => {
    const spec = `it(("n"):rep(5000), function() for _ = 1, 1025 do io.write(("p"):rep(1024)) end error(("m"):rep(2^21), 0) end)`;
    const { stdout, stderr } = await runTests({ "a_spec.lua": spec }, "-o", "junit");
    const [{ name, children }] = parseXml(stdout).children[0].children;
    expect([name, ...children.map(({ text }) => text)].map((text) => text.indexOf("..."))).toEqual([
      4096,
      2 ** 20,
      2 ** 20,
    ]);
    expect(stderr).toBe("p".repeat(1024));
  });

  it("says why no test ran", async () => {
    const { stdout, status } = await runTests({}, "-o", "junit");
    expect([parseXml(stdout).errors, status]).toEqual(["1", 1]);
    expect(stdout).toContain("no spec files");
  });
});

it("writes TAP, in which a tag is no directive", async () => {
  const { points, comments, total } = parseTap((await runTests(MIXED, "-oTAP")).stdout);
  expect(points.map(({ ok, name, skip, todo }) => [ok, name, skip, todo])).toEqual([
    [true, "größe #todo passes", false, false],
    [false, "größe #todo fails", false, false],
    [false, "größe #todo throws", false, false],
    [true, "größe #todo waits", "not yet", false],
    [false, "b_spec.lua", false, false],
  ]);
  expect(comments).toContain("# one\n# after\n# a_spec.lua @ 4\n# Failure message: a_spec.lua:4: Expected");
  expect(total.plan.end).toBe(5);
});

it("writes JSON with busted's keys", async () => {
  expect(JSON.parse(textOf((await runTests(MIXED, "-o", "json")).stdout))).toMatchObject({
    successes: [{ name: "größe #todo passes", trace: { short_src: "a_spec.lua", currentline: 3 } }],
    failures: [{ name: "größe #todo fails" }],
    errors: [{ message: expect.stringMatching(/^boom/) }, { name: "b_spec.lua" }],
    pendings: [{ message: "not yet" }],
    duration: expect.any(Number),
  });
});

it("writes gtest's lines, in colour if asked", async () => {
  const { stdout } = await runTests(MIXED, "-o", "gtest");
  expect(textOf(stdout)).toMatch(
    /^\[ RUN {6}\] (a_spec.lua @ 3: größe #todo passes)\none\n\[ {7}OK \] \1 \(.*\nafter\n\[ RUN/m,
  );
  expect(stdout).toContain("[  ERROR   ] 2 errors, listed below:\n");
  expect((await runTests(MIXED, "-o", "gtest", "-Xoutput", "--color")).stdout).toContain("\x1b[31m[  FAILED  ]\x1b[0m");
});

it.each([
  ["junit", (stdout: string) => parseXml(stdout), { tests: "2", errors: "1" }],
  ["TAP", parseTap, { extra: [], total: { count: 2, fail: 1, bailout: false } }],
  ["json", (stdout: string) => JSON.parse(textOf(stdout)), { successes: [{}], errors: [{}] }],
])("keeps %s valid whatever the specs write", async (format, parse, expected) => {
  const { stdout, stderr } = await runTests(UNRULY, "-o", format, "--coverage", "--no-auto-insulate");
  expect(parse(stdout)).toMatchObject(expected);
  for (const word of ["command", "console", "finalizer", "settings"]) expect(stderr).toContain(`not ok ${word}\n`);
  expect(stderr).toContain("No coverage");
});

it("keeps UTF-8, and escapes only other bytes", () => {
  const edges = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbd,
    0xc1,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf5,
  );
  const property = fc.property(fc.array(edges, { maxLength: 5 }), (values) => {
    const buffer = Buffer.from(values);
    const result = Buffer.from(wellFormed(buffer.toString("latin1")), "latin1");
    expect([isUtf8(result), result.equals(buffer)]).toEqual([true, isUtf8(buffer)]);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

it("reports for a spec that runs by itself", async () => {
  const cwd = folderWith({ "a.lua": `require "busted.runner"() it("prints", function() print("not ok") end)` });
  expect((await runCommand(["a.lua", "-o", "TAP"], { cwd })).stdout).toBe("# not ok\nok 1 - prints\n1..1\n");
});

it.each([
  [{}, ["-o", "sound"], 2, 'the output handler "sound" is not supported'],
  [
    { ".busted": `return { default = { output = "mine.lua" } }` },
    [],
    0,
    '.busted: the output handler "mine.lua" is not',
  ],
  [{}, ["-o", "TAP", "-Xoutput", "a.tap"], 0, "-Xoutput a.tap has no effect on TAP"],
  [{}, ["-o", "junit", "-Xoutput", "a_spec.lua/a.xml"], 1, "cannot write the report to"],
])("names what it cannot do: %j %j", async (settings, args, expectedStatus, message) => {
  const { status, stderr } = await runTests({ "a_spec.lua": "it('passes', function() end)", ...settings }, ...args);
  expect([status, stderr]).toEqual([expectedStatus, expect.stringContaining(message)]);
});
