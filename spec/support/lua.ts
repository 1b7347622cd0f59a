import { expect, onTestFinished } from "vitest";
import { runPhase } from "../../runtime/request/handler.js";
import { LEVEL_NAMES, LogLevel } from "../../runtime/request/log.js";
import type { Request } from "../../runtime/request/request.js";
import type { Verdict } from "../../runtime/request/verdict.js";
import { createRuntime, type RuntimeOptions } from "../../runtime/create-runtime.js";
import { encodeUtf8 } from "../../runtime/vm/index.js";

export interface Run {
  /** What `ngx.say` and `ngx.print` wrote, one character a byte. */
  output: string;
  verdict: Verdict;
  request: Request;
}

/** A runtime for one test. When the test ends it must have no thread, timer or socket left. */
export function luaRuntime(options: RuntimeOptions = {}) {
  /** Lines such as "[error] message". */
  const log: string[] = [];
  const runtime = createRuntime({
    log: { level: LogLevel.Info, write: (level, message) => void log.push(`[${LEVEL_NAMES[level]}] ${message}`) },
    ...options,
  });
  const load = (source: string) => runtime.vm.load(encodeUtf8(source), "=test");
  onTestFinished(() => {
    const { census } = runtime;
    runtime.close();
    expect(census).toEqual({ threads: 0, timers: 0, sockets: 0 });
  });

  /** Runs the code as a content handler, and then closes its request. */
  function start(source: string, prepare?: (request: Request) => void): Promise<Run> {
    let output = "";
    const request = runtime.detachedRequest({ write: (chunk) => (output += chunk) });
    prepare?.(request);
    return new Promise((resolve) =>
      runPhase(request, "content", load(source), (verdict) => {
        request.close();
        resolve({ output, verdict, request });
      }),
    );
  }

  /** Like `start`, but gives only the output, and rejects when the code fails. */
  async function run(source: string, prepare?: (request: Request) => void): Promise<string> {
    const { output, verdict } = await start(source, prepare);
    if ("failure" in verdict && verdict.failure) throw new Error(verdict.failure.message);
    return output;
  }

  return { runtime, log, load, start, run };
}

/** The output of the code, in a runtime of its own. */
export const runLua = (source: string, options?: RuntimeOptions): Promise<string> => luaRuntime(options).run(source);
