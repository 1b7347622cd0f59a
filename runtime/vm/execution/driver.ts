import { stackOverflow, toLuaError } from "../debug/errors.js";
import { NONE, type Results } from "../values/value.js";
import type { Segment } from "./frame.js";
import { liveCalls, MAX_LIVE_CALLS, state, SUSPEND, Suspension } from "./state.js";

/** About what LuaJIT's stack holds of the smallest functions. */
const MAX_FRAMES = 32_000;
/** How deep calls nest on the JavaScript stack before they move to the heap. */
const COMFORTABLE_DEPTH = 200;
const MIN_HEADROOM = 16;

/** Puts the frames that a suspension collected on top of the segment. */
export function adoptSavedFrames(segment: Segment): void {
  let frame = state.saved;
  state.saved = undefined;
  while (frame !== undefined) {
    const callee = frame.caller;
    frame.caller = segment.top;
    segment.top = frame;
    segment.size++;
    frame = callee;
  }
}

/**
 * Feeds `results` to the segment's frames until none is left, or they yield or block (SUSPEND).
 * An error that no frame catches is thrown, with the segment and the failed calls still in `liveCalls`.
 */
export function drive(segment: Segment, results: Results): Results {
  if (state.depth >= MAX_LIVE_CALLS) throw stackOverflow();
  const outerLimit = state.depthLimit;
  const base = ++state.depth;
  liveCalls[base] = segment;
  state.depthLimit = base + MIN_HEADROOM > COMFORTABLE_DEPTH ? base + MIN_HEADROOM : COMFORTABLE_DEPTH;
  try {
    for (;;) {
      try {
        results = runFrames(segment, results);
        state.depth = base - 1;
        return results;
      } catch (thrown) {
        results = recover(segment, thrown);
        state.depth = base;
      }
    }
  } finally {
    state.depthLimit = outerLimit;
  }
}

function runFrames(segment: Segment, results: Results): Results {
  for (let frame = segment.top; frame !== undefined; frame = segment.top) {
    segment.top = frame.caller;
    segment.size--;
    results = frame.resume(results);
    if (results !== SUSPEND) continue;
    adoptSavedFrames(segment);
    if (state.suspension !== Suspension.Unwind) break;
    if (segment.size > MAX_FRAMES) throw stackOverflow();
    results = NONE;
  }
  return results;
}

function recover(segment: Segment, thrown: unknown): Results {
  const error = toLuaError(thrown);
  let dropped = 1;
  for (let frame = segment.top; frame !== undefined && !error.uncatchable; frame = frame.caller, dropped++) {
    if (frame.recover === undefined) continue;
    const results = frame.recover(error);
    segment.top = frame.caller;
    segment.size -= dropped;
    return results;
  }
  throw error;
}
