import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { Slot } from "../../core/state.js";

/** One try at an upstream server, as the `$upstream_*` variables report it. Times are in milliseconds. */
export interface Attempt {
  readonly address: Bytes;
  readonly url: Bytes;
  /** It follows another of the same `proxy_pass`, as opposed to being the first after an internal redirect. */
  readonly isRetry: boolean;
  readonly startedAt: number;
  status?: number;
  bodyLength: number;
  /** What its connection carried for it. What was sent is known once it is over. */
  bytesSent: number;
  bytesReceived: number;
  connectTime?: number;
  headerTime?: number;
  responseTime?: number;
}

/** A request's attempts, across its internal redirects. */
export const attempts = new Slot<Attempt[]>();

/** The fields of the latest answer, which may be a cache's. */
export const answers = new Slot<{ readonly headers: HeaderList; trailers?: HeaderList } | undefined>();

export const lastAttempt = (exchange: Exchange): Attempt | undefined => attempts.get(exchange)?.at(-1);

export function addAttempt(exchange: Exchange, attempt: Attempt): void {
  (attempts.get(exchange) ?? attempts.set<Attempt[]>(exchange, [])).push(attempt);
  answers.set(exchange, undefined);
}
