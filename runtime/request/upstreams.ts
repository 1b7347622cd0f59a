// What a server tells `ngx.upstream` and `ngx.balancer` of its upstreams. Times are in milliseconds.

import type { Bytes } from "../vm/index.js";
import type { Request } from "./request.js";

export interface ServerDescription {
  readonly name: Bytes;
  readonly weight: number;
  readonly maxFails: number;
  readonly failTimeout: number;
  readonly backup: boolean;
  readonly down: boolean;
}

/** One address of a server. Its two moments are on the monotonic clock, and -Infinity for never. */
export interface PeerDescription {
  readonly name: Bytes;
  readonly server: ServerDescription;
  readonly currentWeight: number;
  readonly effectiveWeight: number;
  readonly active: number;
  readonly fails: number;
  readonly failedAt: number;
  readonly checkedAt: number;
  readonly isDown: boolean;
}

export interface UpstreamGroup {
  readonly servers: readonly ServerDescription[];
  /** In the same order in every worker. */
  listPeers(): readonly PeerDescription[];
  setDown(peer: PeerDescription, isDown: boolean): void;
}

export interface Timeouts {
  readonly connect: number;
  readonly send: number;
  readonly read: number;
}

/** When an idle connection is closed, and after how many requests. 0 is no limit. */
export interface KeepaliveLimits {
  readonly timeout: number;
  readonly requests: number;
}

/** The try that `balancer_by_lua*` is preparing. A method that can fail gives the reason. */
export interface PeerChoice {
  readonly lastFailure: readonly [state: "failed" | "next", status: number] | undefined;
  setPeer(address: Bytes, port: number, tlsName: Bytes | undefined): Bytes | undefined;
  bind(address: Bytes): Bytes | undefined;
  keepAlive(limits: KeepaliveLimits): Bytes | undefined;
  /** False if the limit on tries allows fewer. */
  setMoreTries(count: number): boolean;
  setTimeouts(timeouts: Partial<Timeouts>): void;
  setTls(isOn: boolean): void;
  recreateRequest(): void;
}

export interface Upstreams {
  names(): Bytes[];
  find(name: Bytes): UpstreamGroup | undefined;
  /** Of the upstream that the request is proxied to. */
  nameFor(request: Request): Bytes | undefined;
  choiceFor(request: Request): PeerChoice | undefined;
}
