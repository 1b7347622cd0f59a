// Subrequests run side by side, and their output goes out in the order in which they were issued.

import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { BodyFilter } from "./filter.js";

/** A stretch of the body. Only the first that is unfinished passes; the others are kept. */
export class Turn {
  kept: Bytes = "";
  isFinished = false;
  /** Its writer, and any filter behind that, may have asked when its output has been taken. */
  readonly onFirst = new Set<() => void>();
}

export class Postponer extends BodyFilter {
  private readonly turns = [new Turn()];
  /** The index of the turn that passes. The last turn is always the request's own. */
  private first = 0;
  private state: "open" | "ended" | "broken" = "open";
  private onSettled: (() => void) | undefined = undefined;

  private get own(): Turn {
    return this.turns[this.turns.length - 1];
  }

  private get isHolding(): boolean {
    return this.state !== "broken" && !this.isFirst(this.own);
  }

  /** A turn for a subrequest, after all that has been written so far. */
  addTurn(): Turn {
    const { own } = this;
    const turn = new Turn();
    this.turns.push(turn, new Turn());
    this.finishTurn(own);
    return turn;
  }

  writeIn(turn: Turn, chunk: Bytes): boolean {
    if (this.state === "broken") return false;
    if (this.isFirst(turn)) return chunk === "" || this.next.write(chunk);
    turn.kept += chunk;
    return true;
  }

  flushIn(turn: Turn): boolean {
    return !this.isFirst(turn) || this.next.flush();
  }

  whenDrainedIn(turn: Turn, done: (error?: Bytes) => void): Cancel | void {
    if (this.isFirst(turn)) return this.next.whenDrained(done);
    let cancel: Cancel | void;
    const ask = () => {
      if (turn.onFirst.delete(ask)) cancel = this.next.whenDrained(done);
    };
    turn.onFirst.add(ask);
    return () => {
      turn.onFirst.delete(ask);
      cancel?.();
    };
  }

  finishTurn(turn: Turn): void {
    turn.isFinished = true;
    if (!this.isFirst(turn) || this.state === "broken") return;
    while (this.turns[this.first].isFinished) {
      const following = this.turns[++this.first];
      const { kept } = following;
      following.kept = "";
      if (kept !== "" && !this.next.write(kept)) return this.breakOff();
    }
    if (this.isHolding || this.state === "open") return this.turns[this.first].onFirst.forEach((ask) => ask());
    this.next.end("");
    this.settleIfAsked();
  }

  /** Nothing more passes, and the response is cut short. */
  breakOff(): void {
    this.state = "broken";
    this.settleIfAsked();
  }

  override write(chunk: Bytes): boolean {
    return this.writeIn(this.own, chunk);
  }

  override flush(): boolean {
    return this.flushIn(this.own);
  }

  override whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.whenDrainedIn(this.own, done);
  }

  override end(last: Bytes): boolean {
    if (this.state === "broken") return false;
    this.state = "ended";
    return this.isHolding ? this.write(last) : this.next.end(last);
  }

  override settle(done: () => void): void {
    this.onSettled = done;
    if (this.state === "open") this.breakOff();
    else if (!this.isHolding) this.settleIfAsked();
  }

  private isFirst(turn: Turn): boolean {
    return this.turns[this.first] === turn;
  }

  private settleIfAsked(): void {
    const done = this.onSettled;
    this.onSettled = undefined;
    if (done) this.next.settle(done);
  }
}
