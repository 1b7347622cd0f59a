import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { folderWith } from "../../support/folder.js";
import { chunks, run, world } from "./harness.js";

const reading = (content: string, code: string) => `local f = io.tmpfile() f:write(${content}) f:seek("set") ${code}`;

describe("files", () => {
  chunks([
    [
      reading('"one\\r\\ntwo\\nrest"', 'return #f:read(), #f:read("*L"), f:read(2, 0, "*a", "*a", "*l", 1)'),
      "4 4 re  st  nil",
    ],
    [reading('" 12 0x1f -.5e1x"', 'return f:read("*n", "*n", "*n", 1, "*n")'), "12 31 -5 x nil"],
    [reading('(" "):rep(65534), 123456', 'return f:read("*n")'), "123456"],
    [reading('("x"):rep(200000), "\\n\\255"', "return #f:read(), f:read(9):byte()"), "200000 255"],
    [reading('"hello"', 'f:read(1) f:write("E") local at = f:seek() f:seek("set") return at, f:read("*a")'), "2 hEllo"],
    [
      reading(
        '"abcde"',
        "local all = {} for part in f:lines(2) do all[#all + 1] = part end return io.type(f), unpack(all)",
      ),
      "file ab cd e",
    ],
    [reading('""', 'return f:seek("set", -1)'), "nil Invalid argument 22"],
    [reading('""', "f:close() return io.type(f), tostring(f), io.type(1)"), "closed file file (closed) nil"],
    [reading('""', "f:close() f:read()"), "error: test:1: attempt to use a closed file"],
    ['return io.open("/no/such")', "nil /no/such: No such file or directory 2"],
    ['return io.open("/"):read(1)', "nil Is a directory 21"],
    ['io.lines("/no/such")', "error: test:1: bad argument #1 to 'lines' (/no/such: No such file or directory)"],
    ["return io.stdout:close()", "nil cannot close standard file"],
  ]);

  it("appends, truncates, and refuses the wrong direction", () => {
    const path = `${folderWith({ log: "ab" })}/log`;
    expect(run(`local f = io.open("${path}", "a+") f:write("c") return f:seek(), f:seek("set"), f:read("*a")`)).toBe(
      "3 0 abc",
    );
    expect(run(`return io.open("${path}"):write("x")`)).toBe("nil Bad file descriptor 9");
    expect(run(`io.output("${path}") io.write(1.5, "\\n") io.close() return io.lines("${path}")()`)).toBe("1.5");
  });

  it("writes out a file that is never closed", async () => {
    const path = `${folderWith()}/é`;
    run(`io.open("${Buffer.from(path).toString("latin1")}", "w"):write("kept")`);
    await Promise.resolve();
    expect(readFileSync(path, "utf8")).toBe("kept");
  });

  it.runIf(process.platform === "linux")("reports a write that failed in the background at close", async () => {
    const { run } = world();
    run('full = io.open("/dev/full", "w") full:write("x")');
    await Promise.resolve();
    expect(run("return full:close()")).toBe("nil No space left on device 28");
  });

  it("closes the open files with the library", () => {
    const { run, library } = world();
    run("file = io.tmpfile()");
    library.close();
    expect(run("return io.type(file)")).toBe("closed file");
  });

  it("hands the standard streams to the host", () => {
    const events: string[] = [];
    run('io.write("a", 1):write("b") io.stderr:write("c") io.flush()', {
      stdout: (bytes) => void events.push(bytes),
      stderr: (bytes) => void events.push(`error ${bytes}`),
      flush: () => void events.push("flush"),
    });
    expect(events).toEqual(["a", "1", "b", "error c", "flush"]);
  });
});

describe("io.popen", () => {
  chunks([
    ['local p = io.popen("echo hi; exit 3") return p:read(), p:read(), p:close()', "hi nil nil exit 3"],
    ['local p = io.popen("yes 2>/dev/null") local line = p:read() p:close() return line', "y"],
    [`return io.popen("printf %s '\\233%d\\\\'"):read("*a"):byte(1, -1)`, "233 37 100 92"],
    ['return io.popen("true", "x")', "nil true: Invalid argument 22"],
  ]);

  it("feeds a command, and waits for it at close", () => {
    const path = `${folderWith()}/sorted`;
    expect(run(`return io.popen("sort > ${path}", "w"):write("b\\na\\n"):close()`)).toBe("true exit 0");
    expect(readFileSync(path, "utf8")).toBe("a\nb\n");
  });
});
