import { EventEmitter } from "node:events";
import { describe, expect, test } from "vitest";
import { open } from "../../support/world.js";

class Money {
  #secret = "hidden";
  constructor(cents) {
    this.cents = cents;
  }
  get units() {
    return this.cents / 100;
  }
  plus(other) {
    return new Money(this.cents + other.cents);
  }
  toString() {
    return `${this.units} (${this.#secret.length})`;
  }
}

class Users {
  #rows = [{ id: 7, name: "Ada", tags: ["a"] }];
  async find(query) {
    this.lastQuery = query;
    return this.#rows.find(({ id }) => id === (query.id ?? query)) ?? null;
  }
}

const KINDS = [{}, { objects: "natural" }, { sandbox: true }];

describe.each(KINDS)("with %j", (options) => {
  const run = (source, modules, ...args) => open({ ...options, modules }).run(source, ...args);

  test("a plain object's function takes a dot or a colon, at any depth", async () => {
    const users = {
      base: 100,
      find: async function (id) {
        return this.base + id;
      },
    };
    const source = "local db = require 'db' return db.a.users:find(7), db.a.users.find(8), (...):find(9)";
    expect(await run(source, { db: { a: { users } } }, users)).toEqual([107, 108, 109]);
  });

  test("a function keeps its properties, and is still a function", async () => {
    const http = Object.assign((url) => `any ${url}`, {
      version: 2,
      async get(url) {
        return `get ${url} ${this.version}`;
      },
    });
    const source = `local http = require "http"
      return type(http), http("a"), http.get("b"), http:get("c"), http.version, http.call, http.constructor`;
    expect(await run(source, { http })).toEqual(["function", "any a", "get b 2", "get c 2", 2, undefined, undefined]);
  });

  test("cjson encodes dates, instances, maps and sets", async () => {
    const row = { at: new Date(0), price: new Money(5), map: new Map([["k", [new Date(1)]]]), set: new Set([1]) };
    const [json] = await run("return require('cjson').encode(...)", {}, [row]);
    expect(JSON.parse(json)).toEqual([
      { at: "1970-01-01T00:00:00.000Z", price: { cents: 5 }, map: { k: ["1970-01-01T00:00:00.001Z"] }, set: [1] },
    ]);
  });

  test("cjson refuses an instance that holds itself", async () => {
    const [inField, byMethod] = [new Money(1), new Money(2)];
    inField.self = inField;
    byMethod.toJSON = () => Object.assign(new Money(3), { toJSON: byMethod.toJSON });
    for (const cyclic of [inField, byMethod]) {
      await expect(run("require('cjson').encode(...)", {}, cyclic)).rejects.toThrow("excessive nesting");
    }
  });

  test("a Lua function is the same JavaScript function each time", async () => {
    const events = new EventEmitter();
    const source = `local events, f, g = require "events", function() end, function() end
      events:on("a", f) events:on("a", g) events:off("a", f)
      return events:listenerCount("a"), events:listeners("a")[1] == g`;
    expect(await run(source, { events })).toEqual([1, true]);
  });

  test("close() from a module, a getter or the output stops the script there", async () => {
    for (const stop of ["pcall(app.close)", "pcall(function() return app.closed end)", "pcall(print)"]) {
      const seen = [];
      const app = {
        close: () => lua.close(),
        get closed() {
          return lua.close();
        },
        note: (text) => seen.push(text),
      };
      const lua = open({ ...options, modules: { app }, output: app.close });
      const running = lua.run(`local app = require "app" app.note "before" ${stop} app.note "after"`);
      await expect(running).rejects.toThrow("closed before the call ended");
      expect(seen).toEqual(["before"]);
    }
  });
});

test("close() stops a timer, and a script that calls a live object", async () => {
  const seen = [];
  const closer = (lua) =>
    new (class {
      close() {
        seen.push("closed");
        lua.close();
      }
    })();
  const [direct, timed] = [open(), open()];
  await expect(
    direct.run("local c, note = ... c:close() note 'after'", closer(direct), (text) => seen.push(text)),
  ).rejects.toThrow("closed");
  await timed.run("local c, note = ... ngx.timer.at(0, function() c:close() note 'after' end)", closer(timed), (text) =>
    seen.push(text),
  );
  await expect.poll(() => seen).toEqual(["closed", "closed"]);
});

test("by default an instance is a live object, whose promise is not awaited", async () => {
  const source = "local p = require('db').users:find(7) return type(p), require('js').await(p).tags.length";
  expect(await open({ modules: { db: { users: new Users() } } }).run(source)).toEqual(["userdata", 1]);
});

describe.each(KINDS.slice(1))("natural objects, with %j", (options) => {
  const run = (source, ...args) => open(options).run(source, ...args);

  test("a method takes a dot or a colon, gets plain objects, and is awaited", async () => {
    const users = new Users();
    const source =
      "local db = ... return db.users:find(7).tags, db.users:find(0) == ngx.null, db.users.find{ id = 7 }.name";
    expect(await run(source, { users })).toEqual([["a"], true, "Ada"]);
    expect(users.lastQuery).toStrictEqual({ id: 7 });
  });

  test("fields and getters are read each time, and an object stays itself", async () => {
    const money = new Money(150);
    const source = `local m, same, change = ... local before = m.cents change()
      return before, m.units, m:plus(m).cents, m == same, m.plus == m.plus, tostring(m), m.none, m`;
    const results = await run(source, money, money, () => (money.cents = 200));
    expect(results).toEqual([150, 2, 400, true, true, "2 (6)", undefined, money]);
    expect(results.at(-1)).toBe(money);
  });

  test("pairs, ipairs, # and tostring", async () => {
    const source = `local map, set, money, date = ... local seen = {}
      for k, v in pairs(map) do seen[k] = v end
      for i, v in ipairs(set) do seen[v] = i end
      for k, v in pairs(money) do seen[k] = v end
      return seen, #map, tostring(date), date:getTime()`;
    expect(await run(source, new Map([["a", 1]]), new Set(["x", "y"]), new Money(3), new Date(5))).toEqual([
      { a: 1, x: 1, y: 2, cents: 3 },
      1,
      "1970-01-01T00:00:00.005Z",
      5,
    ]);
  });

  test("a method's callback runs at once and gives its first result, or a promise if it waits", async () => {
    class Tools {
      map = (list, f) => list.map((item) => f(item));
      later = async (f) => [f() instanceof Promise, await f()];
    }
    const source = `local tools = ...
      return tools:map({ 1, 2 }, function(n) return 2 * n, "more" end), tools:later(function() ngx.sleep(0) return 5 end),
        pcall(tools.map, { 1 }, function() error("mine", 0) end)`;
    expect(await run(source, new Tools())).toEqual([[2, 4], [true, 5], false, "mine"]);
  });

  test("the caller goes on in its own request after a callback, and may nest only so deep", async () => {
    const source = `local set = ...
      local thread = ngx.thread.spawn(function() ngx.sleep(0.001) return "own" end)
      local function dive() set:forEach(dive) end
      return select(2, pcall(dive)), ngx.thread.wait(thread)`;
    expect(await run(source, new Set([1]))).toEqual([expect.stringContaining("too many Lua callbacks"), true, "own"]);
  });

  test("a thenable is awaited unless it is there to be chained on", async () => {
    class Lazy {
      then = (resolve) => resolve("done");
    }
    class Query extends Lazy {
      where() {
        return this;
      }
    }
    class Started extends Query {
      work = Promise.resolve();
    }
    const make = { lazy: () => new Lazy(), query: () => new Query(), started: () => new Started() };
    const source =
      "local make = ... return make.lazy(), make.started(), type(make.query()), make.query():where():await()";
    expect(await run(source, make)).toEqual(["done", "done", "userdata", "done"]);
  });

  test("a throwing getter is a Lua error", async () => {
    const bad = new (class {
      get value() {
        throw new Error("no");
      }
    })();
    await expect(run("\nreturn (...).value", bad)).rejects.toThrow(":2: no");
  });
});

test("outside a sandbox, a natural object's fields can be set", async () => {
  const money = new Money(1);
  const lua = open({ objects: "natural" });
  await lua.run("local m = ... m.cents = 2 m.note = { 'a' }", money);
  expect({ ...money }).toEqual({ cents: 2, note: ["a"] });
  for (const key of ["units", "__proto__"])
    await expect(lua.run(`(...).${key} = {}`, money)).rejects.toThrow(`cannot set '${key}'`);
});
