import type { Query } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import { abandon, abort } from "./finalize.js";
import { createSubrequest } from "./subrequests.js";

interface Listener {
  /** It has ended well, and what follows it in the response has not passed yet. */
  beforeNext?(child: Exchange): void;
  /** That has passed too. */
  afterwards?(): void;
  /** It has ended in any way. */
  onEnd?(): void;
}

/**
 * As `createSubrequest`, for one whose body takes its place in the response, after all that has been written so far. The
 * output must have a postponer. If the subrequest is cut short, so is the response.
 */
export function includeSubrequest(
  exchange: Exchange,
  uri: Bytes,
  args: Query,
  listener: Listener = {},
): Exchange | undefined {
  const postponer = exchange.output.postponer!;
  const turn = postponer.addTurn();
  const child = createSubrequest(exchange, uri, args, {
    write: (chunk) => postponer.writeIn(turn, chunk),
    flush: () => postponer.flushIn(turn),
    whenDrained: (drained) => postponer.whenDrainedIn(turn, drained),
    finish(truncated) {
      exchange.request.letGo(running);
      running.release();
      if (truncated && !child!.request.response.headerOnly) {
        postponer.breakOff();
        return exchange.proceed(abort);
      }
      listener.beforeNext?.(child!);
      postponer.finishTurn(turn);
      listener.afterwards?.();
    },
  });
  if (!child) return undefined;
  const running = {
    release() {
      listener.onEnd?.();
      abandon(child);
    },
  };
  exchange.request.hold(running);
  return child;
}
