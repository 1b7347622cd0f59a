import type { Bytes } from "../vm/index.js";
import type { Failure } from "./failure.js";
import { endResponse } from "./output.js";
import { isHandshakePhase } from "./phase.js";
import type { Query } from "./query.js";
import type { Request } from "./request.js";

/** What is to become of a request once a phase's threads have ended. A `failure` has been logged already. */
export type Verdict =
  /** Go on to the next phase; never from the content phase. */
  | { readonly kind: "next" }
  /** The response is complete, and the Host's `end` was called. `exitCode` is what `ngx.exit` got. */
  | { readonly kind: "done"; readonly exitCode?: number }
  /** Nothing was sent: answer with the page for this status (204, or 300 and up), keeping the headers that are set. */
  | { readonly kind: "status"; readonly status: number; readonly failure?: Failure }
  /** Drop the connection; a capture is truncated. `status` is 408, 444, 499, or below 200 as `ngx.ERROR` is. */
  | { readonly kind: "close"; readonly status: number; readonly failure?: Failure }
  /** An internal redirect; `uri` is decoded, or `@name`. */
  | { readonly kind: "exec"; readonly uri: Bytes; readonly args: Query }
  /** `ngx.req.set_uri(uri, true)` changed `request.uri`: find its location. */
  | { readonly kind: "jump" };

const NGX_OK = 0;
export const NGX_ERROR = -1;
const NGX_DECLINED = -5;

const NEXT: Verdict = { kind: "next" };
const DONE: Verdict = { kind: "done" };
const BROKEN: Verdict = { kind: "close", status: NGX_ERROR };

export const closesConnection = (code: number): boolean =>
  code === NGX_ERROR || code === 408 || code === 444 || code === 499;

/** The verdict when all threads have returned, or one called `ngx.exit(code)`. It completes the response if that is due. */
export function exitVerdict(request: Request, code: number | undefined): Verdict {
  const { response, phase } = request;
  if (phase === "timer") return DONE;
  if (isHandshakePhase(phase)) return code === NGX_ERROR || (code ?? 0) >= 300 ? BROKEN : DONE;
  const started = response.headersSent || response.connectionTaken;
  if (code === undefined || code === NGX_OK) {
    if (!started && phase !== "content") return NEXT;
  } else if (closesConnection(code)) return { kind: "close", status: code };
  else if (!started) {
    if (code === NGX_DECLINED && phase !== "content") return NEXT;
    if (code < 200) return { kind: "close", status: code };
    response.status ||= code;
    if (code >= 300 || code === 204) return { kind: "status", status: code };
  }
  if (!endResponse(request)) return BROKEN;
  return code === undefined ? DONE : { kind: "done", exitCode: code };
}

export const failureVerdict = ({ response }: Request, failure: Failure): Verdict =>
  response.isCommitted || response.connectionTaken
    ? { kind: "close", status: NGX_ERROR, failure }
    : { kind: "status", status: 500, failure };
