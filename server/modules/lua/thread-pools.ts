import { DEFAULT_THREAD_POOL } from "../../../runtime/ngx/worker-thread/pools.js";
import type { ThreadPoolSettings } from "../../../runtime/request/runtime.js";
import { MAIN } from "../../config/scope.js";
import { table } from "../../config/setting.js";
import { integer, positive, readParameters } from "../../config/values.js";

export const threadPools = table<ThreadPoolSettings>(
  "A pool for `ngx.run_worker_thread`: its name, `threads=` at once, and `max_queue=` that may wait.",
  { in: MAIN, args: [2, 3] },
  (reading, pools) => {
    const [name, ...parameters] = reading.args;
    const given = readParameters(parameters, { threads: positive(integer), max_queue: integer }, reading);
    if (!given.threads) throw reading.mistake('"thread_pool" must have the "threads" parameter');
    reading.onceInSite(`thread pool "${name}"`);
    pools.set(name, { threads: given.threads, maxQueue: given.max_queue ?? DEFAULT_THREAD_POOL.maxQueue });
  },
);
