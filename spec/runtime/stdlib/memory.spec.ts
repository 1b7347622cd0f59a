import { describe, expect, it } from "vitest";
import { chunks, run, world } from "./harness.js";

const ON_COLLECT = `local function on_collect(action)
  local proxy = newproxy(true) getmetatable(proxy).__gc = action return proxy
end `;

describe("collectgarbage", () => {
  chunks([
    [
      `local cache = setmetatable({}, { __mode = "k" })
       local function make() local key = {} cache[key] = true return key end
       local key = make() key = nil collectgarbage() return next(cache)`,
      "nil",
    ],
    [
      `local kept, cache = {}, setmetatable({}, { __mode = "v" })
       local function fill() cache.kept, cache.lost = kept, {} end
       fill() collectgarbage() return cache.kept == kept, cache.lost`,
      "true nil",
    ],
    [
      `local function late(own) local t = {} local meta = own and t or {} setmetatable(t, meta) meta.__mode = "v" return t end
       local caches = { late(), late(), late(true), late(true) }
       local function fill() for _, cache in ipairs(caches) do cache.item = {} end end
       fill() collectgarbage() return caches[1].item, caches[2].item, caches[3].item, caches[4].item, caches[4].__mode`,
      "nil nil nil nil v",
    ],
    [
      `local hoard local function fill() hoard = {} for i = 1, 2e5 do hoard[i] = {} end end
       fill() collectgarbage() local before = collectgarbage("count")
       hoard = nil collectgarbage() return before - collectgarbage("count") > 4000`,
      "true",
    ],
    [
      'return collectgarbage("setpause", 150), collectgarbage("setpause", 1), collectgarbage("stop"), collectgarbage("isrunning")',
      "200 150 0 false",
    ],
  ]);
});

describe("proxies", () => {
  chunks([
    [
      "local a = newproxy(true) return type(a), getmetatable(newproxy(a)) == getmetatable(a), getmetatable(newproxy())",
      "userdata true nil",
    ],
    ["newproxy({})", "error: test:1: bad argument #1 to 'newproxy' (boolean or proxy expected)"],
    [
      `${ON_COLLECT} local log = ""
       local function make(name) return on_collect(function(proxy) log = log .. name .. type(proxy) end) end
       local function drop() make("a") make("b") end
       local kept = make("kept") drop() collectgarbage() collectgarbage() return log, type(kept)`,
      "buserdataauserdata userdata",
    ],
    [
      `${ON_COLLECT} local closed, shared = {}, {}
       local function open(name)
         local object = { name = name, shared = shared }
         object[on_collect(function(proxy) closed[#closed + 1] = object[proxy] and object.shared == shared and object.name end)] = true
         return object
       end
       local function drop() open("dropped") end
       local kept = open("kept") drop() collectgarbage()
       local first = table.concat(closed, ",")
       rawset(kept, "name", "renamed") kept = nil collectgarbage()
       return first, closed[2]`,
      "dropped renamed",
    ],
    [
      `${ON_COLLECT} local count = 0
       for _ = 1, 10000 do on_collect(function() count = count + 1 end) end return count > 4000`,
      "true",
    ],
  ]);

  it("reports a failing finalizer and goes on", () => {
    let warnings = "";
    const code = `${ON_COLLECT} local function drop() on_collect(function() error("oops", 0) end) end drop() return collectgarbage()`;
    expect(run(code, { stderr: (bytes) => void (warnings += bytes) })).toBe("0");
    expect(warnings).toBe("ERROR in finalizer: oops\n");
  });

  it("finalizes the living when the library closes", () => {
    const { run, library } = world();
    run(`${ON_COLLECT} kept = on_collect(function(proxy) same = proxy == kept end)`);
    library.close();
    expect(run("return same")).toBe("true");
  });
});
