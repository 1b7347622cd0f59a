import { expect, test } from "vitest";
import { runCommand } from "../../support/command.js";

// The heap's limit belongs to the process, so each of these needs its own.
const inOwnHeap = (source, options = "--max-old-space-size=256") =>
  runCommand(["-e", source], { env: { NODE_OPTIONS: options } });

const MEDIUM_STRINGS = "local t = {} while true do t[#t + 1] = ('x'):rep(88e3):upper() end";

const GROWTH = {
  "doubling a string": "local s = 'x' while true do s = s .. s s:byte(1) end",
  "small tables": "local list while true do list = { list, 1, 2, 3, 4, 5, 6, 7 } end",
  "strings that leave a third of each page empty": MEDIUM_STRINGS,
  "strings kept outside the heap": "local t, s = {}, ('x'):rep(4e6) while true do t[#t + 1] = ngx.encode_base64(s) end",
  "such strings, between sleeps":
    "local t, s = {}, ('x'):rep(8e6) for i = 1, 100 do t[i] = ngx.encode_base64(s) ngx.sleep(0) end",
};

test.each(Object.entries(GROWTH))("%s ends in a Lua error, and the memory is free again", async (_name, code) => {
  const result = await inOwnHeap(`print(pcall(function() ${code} end)) print(#('y'):rep(3e7):upper())`);
  expect(result).toMatchObject({ status: 0, stdout: "false\tnot enough memory\n30000000\n" });
});

test.each([
  ["a large young generation is no room", MEDIUM_STRINGS, "--max_old_space_size=128 --max-semi-space-size=64"],
  ["a hash part that would double", "local t = {} for i = 1, 1e9 do t[i + 0.5] = i end", "--max-old-space-size=64"],
  ["a list as long as V8 allows", "local t = {} while true do t[#t + 1] = 1 end", "--max-old-space-size=4096"],
  ["such a list in JSON", "require('cjson').decode('[' .. ('1,'):rep(12e7) .. '1]')", "--max-old-space-size=4096"],
])("%s: the process survives", { timeout: 60_000 }, async (_name, code, options) => {
  const result = await inOwnHeap(`print(pcall(function() ${code} end))`, options);
  expect(result).toMatchObject({ status: 0, stdout: "false\tnot enough memory\n" });
});

test("code that swallows the error and goes on growing is ended", async () => {
  const { status, stderr } = await inOwnHeap(
    "local t = {} while true do pcall(function() while true do t[#t + 1] = ('x'):rep(2e6):upper() end end) end",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining(":1: not enough memory")]);
});
