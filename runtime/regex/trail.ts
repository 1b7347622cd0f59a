import { MatchFailure, matchError } from "./error.js";

const USUAL_SIZE = 3 * 1024;
/** 96 MB, or about two million passes of a group. */
const MAX_SIZE = 3 * 2 ** 23;

/** The first number of an entry is one of these, or the address of a run that can match differently. */
export const RESUME = -1;
export const RESTORE = -2;

/** What backtracking goes back to, as entries of three numbers: open choices, and the old values of registers. */
class Trail {
  entries = new Int32Array(USUAL_SIZE);
  top = 0;

  push(kind: number, first: number, second: number): void {
    if (this.top === this.entries.length) this.grow();
    const { entries, top } = this;
    entries[top] = kind;
    entries[top + 1] = first;
    entries[top + 2] = second;
    this.top = top + 3;
  }

  /** Sets a register so that backtracking undoes it. */
  assign(registers: Int32Array, register: number, value: number): void {
    this.push(RESTORE, register, registers[register]);
    registers[register] = value;
  }

  /** Forgets the choices above `base`, but not how to undo the assignments. */
  commit(base: number): void {
    const { entries, top } = this;
    this.top = base;
    for (let at = base; at < top; at += 3)
      if (entries[at] === RESTORE) this.push(RESTORE, entries[at + 1], entries[at + 2]);
  }

  /** Undoes everything above `base`. */
  rollBack(registers: Int32Array, base: number): void {
    const { entries } = this;
    for (let at = this.top - 3; at >= base; at -= 3)
      if (entries[at] === RESTORE) registers[entries[at + 1]] = entries[at + 2];
    this.top = base;
  }

  reset(): void {
    this.top = 0;
    if (this.entries.length > 64 * USUAL_SIZE) this.entries = new Int32Array(USUAL_SIZE);
  }

  private grow(): void {
    if (this.top >= MAX_SIZE) throw matchError(MatchFailure.RecursionLimit);
    const larger = new Int32Array(2 * this.top);
    larger.set(this.entries);
    this.entries = larger;
  }
}

/** One for the process: a match calls nothing that could start another. */
export const trail = new Trail();
