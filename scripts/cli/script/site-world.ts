import type { RuntimeOptions } from "../../../runtime/create-runtime.js";
import type { DetachedOptions } from "../../../runtime/request/detached-host.js";
import type { Request } from "../../../runtime/request/request.js";
import { ConfigError } from "../../../server/config/syntax/index.js";
import { createWorker } from "../../../server/site/index.js";
import { CommandError } from "../command-error.js";
import type { RuntimeCommandLine } from "../runtime-options.js";
import { loadSiteOf } from "../site-source.js";
import type { Output } from "./output.js";

/** Starts the site without listening, and makes a request whose captures reach its first server. */
export function openSiteRequest(line: RuntimeCommandLine, options: RuntimeOptions, output: Output): Request {
  try {
    const worker = createWorker(loadSiteOf(line), { runtime: { ...options, isServer: false } });
    worker.init();
    worker.initWorker();
    const host: DetachedOptions = { write: output.write, flush: output.flush, runSubrequest: worker.capture };
    return worker.runtime.detachedRequest(host);
  } catch (error) {
    throw error instanceof ConfigError ? new CommandError(error.message) : error;
  }
}
