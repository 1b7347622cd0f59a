import type { BuiltInModule } from "../../../runtime/modules/declare.js";
import type { Runtime } from "../../../runtime/request/runtime.js";
import { andThen, type Bytes, call, encodeUtf8, firstResult, luaError, LuaTable } from "../../../runtime/vm/index.js";
import { type LuaValue, nativeFunction, type Results } from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import type { Output } from "./output.js";

/** In Lua, to learn its caller's file. The call is no tail call, which would hide that caller. */
const RUNNER = `
local run, getinfo = ..., debug.getinfo
return function(options) run(options, getinfo(2, "S").source) end`;

/** Lets a spec run by itself, and a script start the runner, as they do with busted. */
export const bustedRunner = (output: Output): BuiltInModule => ({
  name: "busted.runner",
  summary: "Runs specs, and exits.",
  load(runtime) {
    const run = nativeFunction((options, source) => runAndExit(runtime, specFile(options, source as Bytes), output));
    return firstResult(call(runtime.vm.load(RUNNER, "=busted.runner"), run));
  },
});

function specFile(options: LuaValue, source: Bytes): Bytes | undefined {
  if (options instanceof LuaTable) {
    options.forEach((_, key) => {
      if (key !== "standalone") throw luaError(`the runner's option "${String(key)}" is not supported`, 2);
    });
    if (options.get("standalone") === false) return undefined;
  }
  if (!source.startsWith("@")) throw luaError("only a file can run by itself as a spec", 2);
  return source.slice(1);
}

function runAndExit(runtime: Runtime, file: Bytes | undefined, output: Output): Results {
  const { request } = runtime;
  // Taken now, since the test run replaces it.
  const exit = (runtime.vm.globals.get("os") as LuaTable).get("exit");
  async function run(): Promise<number> {
    try {
      const { runStandalone } = await import("../test/standalone.js");
      return await runStandalone(request, file, output);
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      output.log(encodeUtf8(`run-lua: ${error.message}\n`));
      return error.status;
    }
  }
  const status = runtime.thread.suspend((resume) => void run().then(resume));
  return andThen(status, (results) => call(exit, firstResult(results)));
}
