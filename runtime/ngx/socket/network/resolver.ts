import type { Request } from "../../../request/request.js";
import type { Cancel } from "../../../scheduler/clock.js";
import { type Bytes, decodeUtf8 } from "../../../vm/index.js";
import { ipVersion } from "./address.js";
import { nameServersOf, NOT_FOUND, ResolverError, SERVER_FAILURE, systemAddresses, TIMED_OUT } from "./name-servers.js";
import { afterTimeout } from "./timeout.js";

export interface Resolved {
  /** The address for a caller that tries only one. */
  readonly ip: string;
  /** All of the name's addresses in the order to try them, which begins with `ip`. */
  readonly addresses: readonly string[];
  readonly error?: undefined;
}

export type Resolution = Resolved | { readonly error: Bytes };

/** Starts the list at a random place, which spreads the callers over the addresses. */
function rotate(addresses: string[]): string[] {
  const first = Math.floor(Math.random() * addresses.length);
  return [...addresses.slice(first), ...addresses.slice(0, first)];
}

function asResolverError(error: NodeJS.ErrnoException): ResolverError {
  if (error instanceof ResolverError) return error;
  return new ResolverError(error.code === "EAI_AGAIN" ? SERVER_FAILURE : NOT_FOUND);
}

/** Finds the host's IP addresses, by default with the request's resolver; `done` may be called at once. */
export function resolveHost(
  request: Request,
  host: Bytes,
  done: (resolution: Resolution) => void,
  resolver = request.settings.resolver,
): Cancel | undefined {
  const { runtime, settings } = request;
  if (ipVersion(host) !== 0) return void done({ ip: host, addresses: [host] });
  if (resolver === undefined) return void done({ error: `no resolver defined to resolve "${host}"` });

  let waiting = true;
  const cancel = (): void => {
    waiting = false;
    cancelTimer();
  };
  const finish = (resolution: Resolution): void => {
    if (!waiting) return;
    cancel();
    done(resolution);
  };
  const fail = (error: Error): void =>
    finish({ error: `${host} could not be resolved (${asResolverError(error).message})` });
  const cancelTimer = afterTimeout(runtime.clock, settings.resolverTimeout, () => fail(new ResolverError(TIMED_OUT)));

  const lookUp = async (name: string): Promise<string[]> => {
    // C would read the name only up to a NUL, and so resolve another one.
    if (name.includes("\0")) throw new ResolverError(NOT_FOUND);
    if (resolver === "system") return systemAddresses(name);
    return rotate(await nameServersOf(runtime)(resolver).addresses(name, settings.resolverTimeout));
  };
  lookUp(decodeUtf8(host).toLowerCase()).then((addresses) => finish({ ip: addresses[0], addresses }), fail);
  return cancel;
}
