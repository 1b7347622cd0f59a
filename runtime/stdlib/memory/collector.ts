import { checkOption, type Native, type Results, WeakStorage, withSavedFrames } from "../../vm/index.js";
import { optInt32 } from "../arguments.js";
import type { Finalizers } from "./finalizers.js";

const OPTIONS = ["collect", "count", "step", "stop", "restart", "isrunning", "setpause", "setstepmul"] as const;

/** `collectgarbage` and `gcinfo`. The tuning options are only remembered: JavaScript's collector tunes itself. */
export function collectorFunctions(finalizers: Finalizers, flushFiles: () => void): Record<string, Native> {
  const tuning = { setpause: 200, setstepmul: 200 };
  let running = true;
  let collectionOwed = false;

  /** A full collection takes milliseconds, so it waits until the program could tell the difference. */
  function collect(answer: Results): Results {
    flushFiles();
    collectionOwed = !finalizers.anyNeeded() && !WeakStorage.inUse;
    if (collectionOwed) return answer;
    // On the JavaScript stack, the callers would keep their latest results alive.
    return withSavedFrames(() => (finalizers.collect(), answer));
  }

  function kilobytesInUse(): number {
    if (collectionOwed) finalizers.collect();
    collectionOwed = false;
    return process.getBuiltinModule("node:v8").getHeapStatistics().used_heap_size / 1024;
  }

  return {
    collectgarbage(optionArgument, amountArgument) {
      const option = checkOption(optionArgument ?? "collect", 1, OPTIONS);
      const amount = optInt32(amountArgument, 2, 0);
      switch (option) {
        case "count":
          return kilobytesInUse();
        case "isrunning":
          return running;
        case "stop":
        case "restart":
          running = option === "restart";
          return 0;
        case "setpause":
        case "setstepmul": {
          const previous = tuning[option];
          tuning[option] = amount;
          return previous;
        }
        default:
          return collect(option === "step" ? true : 0);
      }
    },

    gcinfo: () => Math.floor(kilobytesInUse()),
  };
}
