import { perRuntime } from "../../../per-runtime.js";
import type { Bytes } from "../../../vm/index.js";
import type { PeerConnection } from "./peer.js";

/** Holds short requests until the end of the event loop's turn: written back to back, they wake their server once. */
export class Outbox {
  private corked: PeerConnection[] = [];

  add(connection: PeerConnection, data: Bytes): void {
    if (this.corked.push(connection) === 1) setImmediate(this.flush);
    connection.stream.cork();
    connection.stream.write(data, "latin1");
  }

  private readonly flush = (): void => {
    const { corked } = this;
    this.corked = [];
    for (const { stream } of corked) stream.uncork();
    // A reader takes this for progress, so its timeout counts from now.
    for (const connection of corked) connection.onInput?.();
  };
}

export const outboxOf = perRuntime(() => new Outbox());
