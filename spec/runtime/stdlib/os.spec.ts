import { readdirSync } from "node:fs";
import { afterEach, describe, expect, it, vi } from "vitest";
import { LuaError } from "../../../runtime/vm/index.js";
import { folderWith } from "../../support/folder.js";
import { expressions, run } from "./harness.js";

afterEach(() => void vi.unstubAllEnvs());

describe("dates", () => {
  expressions([
    ['os.date("!%Y-%m-%dT%H:%M:%S %j %Z", 4102444799)', "2099-12-31T23:59:59 365 GMT"],
    ['os.date("!%c|%x|%r|%-d|%^b|%Q|%", 86400)', "Fri Jan  2 00:00:00 1970|01/02/70|12:00:00 AM|2|JAN|%Q|%"],
    ['os.date("!%G-%V-%u %U %W", 1609459200)', "2020-53-5 00 00"],
    ['os.date("!*t", 0).wday, os.date("%c", 2 ^ 60), os.difftime(10, 4)', "5 nil 6"],
    ["os.time({ year = 2000 })", "error: test:1: field 'day' missing in date table"],
  ]);

  it("follows the local zone's summer time", () => {
    vi.stubEnv("TZ", "Europe/Berlin");
    expect(run('return os.date("%H %z", 1720000000), os.date("*t", 1720000000).isdst')).toBe("11 +0200 true");
    expect(run("return os.time({ year = 2023, month = 19, day = 3, hour = 11, min = 46, sec = 40 })")).toBe(
      "1720000000",
    );
    expect(run('return 1720000000 - os.time(os.date("!*t", 1720000000))')).toBe("3600");
  });
});

describe("the system", () => {
  expressions([
    ['os.execute("exit 3")', "nil exit 3"],
    ['os.execute("kill -9 $$")', "nil signal 9"],
    ['os.execute(), os.execute("true")', "true true exit 0"],
    ['os.setlocale(), os.setlocale("xx_XX"), os.remove("/no/such")', "C nil nil /no/such: No such file or directory 2"],
    ["os.remove(os.tmpname())", "true"],
  ]);

  it("renames and removes files and empty folders", () => {
    const folder = folderWith({ "inner/a": "", "inner/b": "" });
    expect(run(`return os.remove("${folder}/inner")`)).toContain("Directory not empty");
    run(`os.rename("${folder}/inner/a", "${folder}/c") os.remove("${folder}/inner/b") os.remove("${folder}/inner")`);
    expect(readdirSync(folder)).toEqual(["c"]);
  });

  it("shows Lua and its commands the host's environment", () => {
    const code = 'return #os.getenv("A"), os.getenv("HOME"), os.getenv("toString"), #io.popen("echo $A"):read()';
    expect(run(code, { environment: { A: "é" } })).toBe("2 nil nil 2");
  });

  it.each([
    ["", 0],
    ["false", 1],
    ["259", 3],
  ])("os.exit(%s) has status %i", (argument, status) => {
    const exit = (code: number) => {
      throw new LuaError(code);
    };
    expect(run(`os.exit(${argument})`, { exit })).toBe(`error: ${status}`);
  });
});
