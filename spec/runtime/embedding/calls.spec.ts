import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { LuaRuntimeError, luaSignal } from "../../../runtime/index.js";
import { folderWith } from "../../support/folder.js";
import { open } from "../../support/world.js";

describe.each([{}, { sandbox: true, limits: { maxTime: 0 } }])("with %j", (options) => {
  test("a name stands in errors, for a source or a file", async () => {
    const file = join(folderWith({ "a.lua": "\nerror 'boom'" }), "a.lua");
    const named = open(options).with({ name: "règle 7" });
    await expect(named.run("\n\nerror 'boom'")).rejects.toMatchObject({
      message: "règle 7:3: boom",
      traceback: expect.stringContaining("règle 7:3: in main chunk"),
    });
    await expect(named.runFile(pathToFileURL(file))).rejects.toThrow(/^règle 7:2: boom/);
    await expect(named.run("x x")).rejects.toThrow(/^règle 7:1: '=' expected/);
    expect(() => named.compile("\nx x")).toThrow(/^règle 7:2: '=' expected/);
  });

  test("a compiled source is called many times, also at once", async () => {
    const lua = open(options);
    const twice = lua.compile("local n = ... ngx.sleep(0.001) return 2 * n");
    expect(await Promise.all([twice(1), twice(2), lua.call(twice, 3)])).toEqual([[2], [4], [6]]);
    await expect(open(options).call(twice)).rejects.toThrow("a function of this Lua world");
    await expect(lua.run(undefined)).rejects.toThrow("must be a string or a Buffer, not undefined");
  });

  test("a signal ends its own call alone, with its reason, and aborts what that waits for", async () => {
    const [controller, reason] = [new AbortController(), { why: "left" }];
    let pending, release;
    const modules = {
      hang: () => new Promise(() => (pending = luaSignal())),
      gate: () => new Promise((resolve) => (release = resolve)),
    };
    const lua = open({ ...options, modules });
    const aborted = lua.with({ signal: controller.signal }).call(lua.compile("pcall(require 'hang') went_on = true"));
    const other = lua.run("require 'gate' () return went_on");
    controller.abort(reason);
    release();
    await expect(aborted).rejects.toBe(reason);
    expect([pending.aborted, await other]).toEqual([true, [undefined]]);
  });

  test("one signal ends many calls, with one listener", async () => {
    const controller = new AbortController();
    const nap = open(options).with({ signal: controller.signal }).compile("ngx.sleep(1e4)");
    const outcomes = Promise.allSettled(Array.from({ length: 30 }, () => nap()));
    expect(getEventListeners(controller.signal, "abort")).toHaveLength(1);
    controller.abort("stop");
    expect(await outcomes).toEqual(Array(30).fill({ status: "rejected", reason: "stop" }));
  });

  test("an aborted signal lets nothing run, and a finished call leaves no listener", async () => {
    const lua = open(options);
    const { signal } = new AbortController();
    await lua.with({ signal }).run("ngx.sleep(0)");
    expect(getEventListeners(signal, "abort")).toEqual([]);
    const late = lua.with({ signal: AbortSignal.abort("late") });
    await expect(late.run("ran = true")).rejects.toBe("late");
    await expect(late.compile("ran = true")()).rejects.toBe("late");
    expect(await lua.run("return ran")).toEqual([undefined]);
  });

  test("a signal that a module aborts stops the script there, and the callbacks that it set off", async () => {
    const controller = new AbortController();
    let callback;
    const lua = open({
      ...options,
      modules: { app: { abort: () => controller.abort("stop"), start: (f) => void (callback = f()) } },
    });
    const source = "local app = require 'app' app.start(function() ngx.sleep(1e4) end) pcall(app.abort) went_on = true";
    await expect(lua.with({ signal: controller.signal }).run(source)).rejects.toBe("stop");
    await expect(callback).rejects.toBe("stop");
    expect(await lua.run("return went_on")).toEqual([undefined]);
  });

  test("a timeout's signal reaches a loop of promises that settle at once", async () => {
    const lua = open({ ...options, modules: { now: async () => {} } });
    const running = lua.with({ signal: AbortSignal.timeout(20) }).run("for _ = 1, 1e7 do require 'now' () end");
    await expect(running).rejects.toMatchObject({ name: "TimeoutError" });
  });
});

describe("callSync", () => {
  test("gives the results at once, in the caller's async context, and throws a Lua error", async () => {
    const storage = new AsyncLocalStorage();
    const lua = open({ modules: { who: () => storage.getStore() } });
    await lua.run("function greet(t) return t.word, require 'who' () end");
    for (const name of ["ada", "bob"]) {
      expect(storage.run(name, () => lua.callSync("greet", { word: "hi" }))).toEqual(["hi", name]);
    }
    expect(() => lua.callSync(lua.with({ name: "rule" }).compile("error 'no'"))).toThrow("rule:1: no");
    expect(() => lua.callSync("nosuch")).toThrow(LuaRuntimeError);
  });

  test.each([
    ["ngx.sleep(0)", "no request found"],
    ["ngx.ctx.kept = 1", "no request found"],
    ["require 'later' ()", "cannot wait for a JavaScript promise"],
    ["coroutine.yield()", "attempt to yield across"],
  ])("refuses %s", (source, message) => {
    const lua = open({ modules: { later: async () => {} } });
    expect(() => lua.callSync(lua.compile(source))).toThrow(message);
  });

  test("works from a module, and close() stops it", async () => {
    const seen = [];
    const lua = open({
      modules: {
        app: { twice: (n) => lua.callSync("twice", n)[0], close: () => lua.close(), note: () => seen.push(1) },
      },
    });
    const source = "function twice(n) return 2 * n end local n = require('app').twice(2) ngx.sleep(0) return n";
    expect(await lua.run(source)).toEqual([4]);
    expect(() => lua.callSync(lua.compile("local app = require 'app' pcall(app.close) app.note()"))).toThrow(
      "closed before",
    );
    expect(() => lua.callSync("twice", 1)).toThrow("is closed");
    expect(seen).toEqual([]);
  });

  test.each([
    ["maxCpu", 20, "pcall(function() for _ = 1, 1e10 do end end)"],
    ["maxTime", 200, "pcall(function() for _ = 1, 1e10 do end end)"],
    ["maxMemory", "2m", "kept = kept or {} kept[#kept + 1] = ..."],
  ])("keeps to %s", (limit, amount, source) => {
    const lua = open({ sandbox: true, limits: { maxCpu: 0, maxTime: 0, [limit]: amount } });
    const script = lua.compile(source);
    const callOften = () => {
      for (let i = 0; i < 200; i++) lua.callSync(script, `${i}`.padEnd(5e4));
    };
    expect(callOften).toThrow(expect.objectContaining({ limit }));
  });
});
