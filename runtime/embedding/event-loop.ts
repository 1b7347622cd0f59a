// Promises that settle at once give the event loop no turn, and so none to the timer that is to end their Lua.
import { setImmediate } from "node:timers";
import { wallTime } from "../scheduler/heap-guard.js";

/** In milliseconds. */
const LONGEST_TURN = 10;

let turnBegan: number | undefined;

/** Whether the event loop has had no turn for a while, since this was first asked. */
export function isTurnOverdue(): boolean {
  if (turnBegan !== undefined) return wallTime() - turnBegan > LONGEST_TURN;
  turnBegan = wallTime();
  setImmediate(() => (turnBegan = undefined));
  return false;
}

export const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));
