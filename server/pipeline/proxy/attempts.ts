import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";

/** One try at an upstream server, as the `$upstream_*` variables report it. Times are in milliseconds. */
export interface Attempt {
  readonly address: Bytes;
  readonly url: Bytes;
  readonly startedAt: number;
  status?: number;
  headers?: HeaderList;
  bodyLength: number;
  connectTime?: number;
  headerTime?: number;
  responseTime?: number;
}
