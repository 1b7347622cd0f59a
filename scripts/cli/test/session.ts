import { runPhase } from "../../../runtime/request/handler.js";
import type { Request } from "../../../runtime/request/request.js";
import { andThen, type Bytes, callYieldable, functionTable, nativeFunction, NONE } from "../../../runtime/vm/index.js";
import type { LuaTable } from "../../../runtime/vm/index.js";
import { trapExits } from "./exits.js";
import { loadFramework } from "./framework.js";
import { luaList } from "./options.js";
import type { Recorder, Status } from "./report/recorder.js";
import { timedCall } from "./timeout.js";

interface Session {
  readonly files: readonly string[];
  /** See `runOptions`. */
  readonly options: LuaTable;
  /** Milliseconds for each test and hook; 0 for no limit. */
  readonly timeout: number;
  readonly recorder: Recorder;
}

/**
 * Runs all the files in one light thread of one request, as busted runs under `resty`: a socket or a thread from
 * `setup` serves the tests. It does not wait for the threads that specs leave behind.
 */
export function runSpecFiles(request: Request, { files, options, timeout, recorder }: Session): Promise<void> {
  const execute = loadFramework(request.runtime.vm);
  let running = { name: "run-lua test", position: "run-lua test" };
  // The `RunHost` of lua-lib/busted/execution.lua.
  const host = functionTable({
    begin: (name, position) => void (running = { name: name as Bytes, position: position as Bytes }),
    report: (status, name, position, message) =>
      void recorder.add({
        status: status as Status,
        name: name as Bytes,
        position: position as Bytes,
        message: message as Bytes | undefined,
      }),
    start_file: (file) => void recorder.startFile(file as Bytes),
    end_file: () => void recorder.endFile(),
    start_test: (name, position) => void recorder.startTest(name as Bytes, position as Bytes),
    end_test: () => void recorder.endTest(),
    xpcall: timedCall(request.runtime, timeout),
    take_exit: trapExits(request),
  });

  return new Promise((resolve) => {
    let isOver = false;
    function end(reason?: Bytes): void {
      if (isOver) return;
      isOver = true;
      process.off("beforeExit", stalled);
      if (reason)
        recorder.add({ ...running, status: "error", message: `${reason}\nThe remaining tests were not run.` });
      resolve();
    }
    const stalled = () => end("It waits for something that can no longer happen.");
    process.on("beforeExit", stalled);

    const body = nativeFunction(() =>
      andThen(callYieldable(execute, [luaList(files), options, host]), () => {
        end();
        return NONE;
      }),
    );
    runPhase(
      request,
      "content",
      body,
      (verdict) =>
        end(("failure" in verdict && verdict.failure?.message) || "It ended the request that runs the specs."),
      { quiet: true },
    );
  });
}
