import { perRuntime } from "../../../request/per-runtime.js";
import type { Clock } from "../../../scheduler/clock.js";
import type { Bytes } from "../../../vm/index.js";
import type { PeerConnection } from "./peer.js";

/** Milliseconds that a request may be held back and still count against its read timeout. */
const NEGLIGIBLE_DELAY = 5;

/** Holds short requests until the end of the event loop's turn: written back to back, they wake their server once. */
class Outbox {
  private corked: PeerConnection[] = [];
  private heldSince = 0;

  constructor(private readonly clock: Clock) {}

  add(connection: PeerConnection, data: Bytes): void {
    if (this.corked.push(connection) === 1) {
      this.heldSince = this.clock.monotonic();
      setImmediate(this.flush);
    }
    connection.stream.cork();
    connection.stream.write(data, "latin1");
  }

  private readonly flush = (): void => {
    const { corked } = this;
    const wasLate = this.clock.monotonic() - this.heldSince > NEGLIGIBLE_DELAY;
    this.corked = [];
    for (const { stream } of corked) stream.uncork();
    // A reader takes this for progress, so its timeout counts from now.
    if (wasLate) for (const connection of corked) connection.onInput?.();
  };
}

export const outboxOf = perRuntime(({ clock }) => new Outbox(clock));
