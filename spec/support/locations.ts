import { DetachedHost } from "../../runtime/request/detached-host.js";
import { runPhase } from "../../runtime/request/handler.js";
import type { Subrequest } from "../../runtime/request/host.js";
import type { Request } from "../../runtime/request/request.js";
import type { RuntimeOptions } from "../../runtime/create-runtime.js";
import { FakeClock } from "../../runtime/scheduler/fake-clock.js";
import { luaRuntime } from "./lua.js";

/** A runtime on a fake clock, whose captures reach the given content handlers. No server is involved. */
export function luaSite(locations: Record<string, string> = {}, options: RuntimeOptions = {}) {
  const clock = new FakeClock();
  const lua = luaRuntime({ clock, ...options });
  const subrequests: Subrequest[] = [];

  function runSubrequest(subrequest: Subrequest): void {
    const { request } = subrequest;
    subrequests.push(subrequest);
    request.host = new DetachedHost({ write: (chunk) => subrequest.write(chunk), runSubrequest });
    runPhase(request, "content", lua.load(locations[request.uri] ?? "ngx.exit(404)"), (verdict) => {
      if (verdict.kind === "status") request.response.status = verdict.status;
      subrequest.finish(verdict.kind === "close");
    });
  }

  /** Runs a content handler, and moves the clock until no timer is left. `elapsed` is when the handler ended. */
  function run(source: string, prepare?: (request: Request) => void) {
    const started = clock.monotonic();
    const result = { output: "", verdict: undefined, elapsed: NaN, request: undefined };
    const request = lua.runtime.detachedRequest({ write: (chunk) => (result.output += chunk), runSubrequest });
    prepare?.(request);
    runPhase(request, "content", lua.load(source), (verdict) => {
      Object.assign(result, { verdict, request, elapsed: clock.monotonic() - started });
      request.close();
    });
    while (clock.pending > 0) clock.advance(clock.nextDelay);
    return result;
  }

  return { ...lua, clock, subrequests, run };
}

/** The lines that the code writes. */
export const linesOf = (source: string, prepare?: (request: Request) => void): string[] =>
  luaSite().run(source, prepare).output.split("\n").slice(0, -1);

/** The message of the error that ends the code, without its position. */
export const errorOf = (source: string, prepare?: (request: Request) => void): string | undefined =>
  luaSite()
    .run(source, prepare)
    .verdict.failure?.message.replace(/^test:\d+: /, "");
