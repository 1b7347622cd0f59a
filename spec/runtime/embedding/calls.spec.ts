import { getEventListeners } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { luaSignal } from "../../../runtime/index.js";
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
