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

const SHARED = "local s, t = ('x'):rep(1e6), {} for i = 1, 400 do t[i] = s end";

test.each(
  Object.entries({
    "string.rep": "return ('x'):rep(2e8)",
    "a list that V8 must move to grow": "local t = {} for i = 1, 1e9 do t[i] = i end",
    "ropes on one string, then compared": `${SHARED} for i = 1, #t do t[i] = s .. i end assert(t[1] < t[2]) table.sort(t)`,
    "repetitions, then compared": "local t = {} for i = 1, 400 do t[i] = ('x'):rep(1e6) assert(t[i] == t[1]) end",
    "formats of one string, then read": `${SHARED} for i = 1, #t do t[i] = ('%s%d'):format(s, i) t[i]:byte(1) end`,
    "each stage of a rope, then read": `${SHARED} for i = 1, #t do s = s .. i t[i] = s end for i = 1, #t do t[i]:byte(1) end`,
    "each stage of a rope, then sorted": `${SHARED} for i = 1, #t do s = s .. i t[i] = s end table.sort(t)`,
    "table.concat of strings": `${SHARED} return table.concat(t)`,
    "table.concat of numbers": "local t = {} for i = 1, 1.5e6 do t[i] = i + 0.125 end return table.concat(t)",
    print: `${SHARED} print(unpack(t))`,
    "ngx.log": `${SHARED} ngx.log(ngx.ERR, unpack(t))`,
    "%q": "return ('%q'):format(('\\0011'):rep(6e6))",
    "a long format": "return ('%d'):rep(5e6):format(1)",
    "a long pattern": "return ('a'):find(('a'):rep(5e6) .. '+')",
    "a long template": "return ('a'):gsub('a', ('%1a'):rep(4e6))",
    "a long regular expression": "return ngx.re.find('a', ('a'):rep(5e6))",
    "a long program": "error(select(2, loadstring('return {' .. ('1,'):rep(5e6) .. '}')), 0)",
  }),
)("%s is refused before the heap runs out", async (_name, code) => {
  const result = await inOwnHeap(`print(pcall(function() ${code} end))`, "--max-old-space-size=64");
  expect(result).toMatchObject({ status: 0, stdout: "false\tnot enough memory\n" });
});

test("a long string of letters and other bytes changes case in little memory", async () => {
  const result = await inOwnHeap("print(('a\\200'):rep(4e6):upper():byte(-2, -1))", "--max-old-space-size=64");
  expect(result).toMatchObject({ status: 0, stdout: "65\t200\n" });
});

test("memory that filled the heap between waits is free again when its holder fails", async () => {
  const source = `
    local cache = {}
    print(pcall(function() local t = {} while true do t[#t + 1] = ("x"):rep(2e5) ngx.sleep(0) end end))
    for i = 1, 1000 do cache[i] = { i } end
    print(#cache)`;
  expect((await inOwnHeap(source, "--max-old-space-size=64")).stdout).toBe("false\tnot enough memory\n1000\n");
});

test("code that swallows the error and goes on growing is ended", async () => {
  const { status, stderr } = await inOwnHeap(
    "local t = {} while true do pcall(function() while true do t[#t + 1] = ('x'):rep(2e6):upper() end end) end",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining(":1: not enough memory")]);
});
