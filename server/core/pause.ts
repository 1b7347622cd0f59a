import { LogLevel } from "../../runtime/request/log.js";
import type { Exchange } from "./exchange.js";
import type { Outcome } from "./handler.js";

/** Holds a request for some milliseconds, and then comes to `outcome`. It ends at once if its client leaves. */
export function pause(exchange: Exchange, delay: number, outcome: Outcome): Outcome {
  return exchange.wait((resume) => {
    const cancelTimer = exchange.worker.clock.after(delay, () => resume(() => outcome));
    const stopWatching = exchange.client.watch(() => {
      exchange.request.log(LogLevel.Info, "client prematurely closed connection");
      exchange.clientLeft();
    });
    return () => {
      cancelTimer();
      stopWatching?.();
    };
  });
}
