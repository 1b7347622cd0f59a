// A server with `resolve`, whose addresses follow what the name servers say.

import { nameServersOf, NOT_FOUND, ResolverError } from "../../../runtime/ngx/socket/network/name-servers.js";
import { systemAddresses } from "../../../runtime/ngx/socket/network/name-servers.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { RequestSettings } from "../../../runtime/request/settings.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Worker } from "../../core/worker.js";
import type { Upstream } from "./directives.js";

/** An answer is kept for as long as it is valid, so most of these turns ask nobody. */
const INTERVAL = 1000;

export function resolverFor(worker: Worker, upstream: Upstream): NonNullable<RequestSettings["resolver"]> {
  const resolver = upstream.resolver ?? worker.runtime.settings.resolver;
  if (resolver) return resolver;
  throw new ConfigError(`no resolver defined to resolve names at run time in upstream "${decodeUtf8(upstream.name)}"`);
}

/**
 * Reports the name's addresses again and again, until the worker ends; the promise is kept after the first attempt.
 * A name that no longer exists has none. While the name servers fail, the last ones stay.
 */
export function followName(worker: Worker, upstream: Upstream, name: string, report: (hosts: string[]) => void) {
  const { runtime, clock } = worker;
  const resolver = resolverFor(worker, upstream);
  const timeout = upstream.resolverTimeout ?? runtime.settings.resolverTimeout;
  let lastFailure: string | undefined;
  let cancel: Cancel | undefined;
  let isStopped = false;

  const fail = (error: Error): void => {
    const isGone =
      error.message === new ResolverError(NOT_FOUND).message || ("code" in error && error.code === "ENOTFOUND");
    if (isGone) report([]);
    if (error.message === lastFailure || isStopped || runtime.log.level < LogLevel.Error) return;
    lastFailure = error.message;
    runtime.log.write(LogLevel.Error, encodeUtf8(`${name} could not be resolved (${error.message})`), undefined);
  };
  const turn = async (): Promise<void> => {
    try {
      report(
        await (resolver === "system"
          ? systemAddresses(name)
          : nameServersOf(runtime)(resolver).addresses(name, timeout)),
      );
      lastFailure = undefined;
    } catch (error) {
      fail(error as Error);
    }
    if (!isStopped) cancel = clock.afterInBackground(INTERVAL, () => void turn());
  };
  worker.onClose(() => {
    isStopped = true;
    cancel?.();
  });
  return turn();
}
