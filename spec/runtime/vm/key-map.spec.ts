import fc from "fast-check";
import { expect, it } from "vitest";
import { KeyMap } from "../../../runtime/vm/index.js";
import { runLua } from "../../support/lua.js";

/** Keys on both sides of V8's limit that differ in few places, the first and the last among them. */
const key = fc
  .tuple(fc.constantFrom(16383, 16384, 17000), fc.subarray([0, 511, 512, 9000, -1]), fc.constantFrom("\0", "\xff"))
  .map(([length, places, mark]) => {
    const bytes = Buffer.alloc(length, "k");
    for (const place of places) bytes.write(mark, (length + place) % length, "latin1");
    return bytes.toString("latin1");
  });

it("behaves as a Map", () => {
  const steps = fc.array(fc.tuple(fc.boolean(), key), { minLength: 100, maxLength: 300 });
  const agrees = (steps) => {
    const [map, model] = [new KeyMap(), new Map()];
    return steps.every(([adds, key], step) => {
      for (const target of [map, model]) {
        if (adds) target.set(key, step);
        else target.delete(key);
      }
      return steps.slice(Math.max(step - 20, 0), step + 3).every(([, other]) => map.get(other) === model.get(other));
    });
  };
  fc.assert(fc.property(steps, agrees), { seed: 1, numRuns: 15 });
});

it.each(["{}", "setmetatable({}, { __mode = 'v' })"])(
  "a table %s keeps long keys apart, and in order",
  async (table) => {
    const output = await runLua(`
    local function key(i) return ("k"):rep(i * 50) .. "x" .. ("k"):rep(17000 - i * 50) end
    local t = ${table}
    for i = 1, 300 do t[key(i)] = i if i % 3 ~= 0 then t[key(i)] = nil end end
    for i = 1, 300 do assert(t[key(i)] == (i % 3 == 0 and i or nil)) end
    local count = 0
    for k, i in next, t do count = count + 1 assert(k == key(i) and i == 3 * count) end
    local copy = require("cjson").decode(require("cjson").encode(t))
    ngx.print(count, " ", copy[key(150)], " ", copy[key(151)])`);
    expect(output).toBe("100 150 nil");
  },
);

it("the cache of patterns keeps long ones apart", async () => {
  const output = await runLua(`
    for _ = 1, 2 do
      for i = 1, 3 do ngx.print((ngx.re.find("123", "(?#" .. ("k"):rep(17000) .. ")" .. i))) end
    end`);
  expect(output).toBe("123123");
});
