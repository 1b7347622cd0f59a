import type { Cancel, Clock } from "../../../scheduler/clock.js";

/**
 * A timeout that lets I/O go first. Node runs timers before it polls and nginx after, so that without this a long
 * stretch of Lua would time out operations whose answers came in the meantime.
 */
export function afterTimeout(clock: Clock, delay: number, expire: () => void): Cancel {
  let lastPoll: NodeJS.Immediate | undefined;
  const cancelTimer = clock.after(delay, () => (lastPoll = setImmediate(expire)));
  return () => (lastPoll === undefined ? cancelTimer() : clearImmediate(lastPoll));
}
