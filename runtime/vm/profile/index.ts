import { state } from "../execution/state.js";
import type { LuaFunction } from "../values/function.js";
import type { ProfileLink } from "./messages.js";
import { Sampler } from "./sampler.js";

export { IDLE, labelOf, OUTSIDE_LUA, placeOf } from "./messages.js";
export type { FunctionPlace, Label, ProfileLink, ProfileMessage, Sample } from "./messages.js";

/** Absent unless this thread is being profiled. */
export const currentSampler = (): Sampler | undefined => state.sampler;

/** Gives a native the name that a profile shows. One that a library or a module holds needs none. */
export function named(name: string, native: LuaFunction): LuaFunction {
  state.sampler?.labels.addNative(name, native.run);
  return native;
}

/** Profiles the worlds that this thread makes from now on, until the thread ends. */
export function startSampling(link: ProfileLink): void {
  const sampler = (state.sampler = new Sampler(link));
  process.on("exit", () => sampler.end());

  // Every call, return and resumption sets the depth first. Listening to that costs a run with no profile nothing.
  const own = { depth: state.depth };
  Object.defineProperty(state, "depth", {
    get: () => own.depth,
    set(depth: number) {
      sampler.look();
      own.depth = depth;
    },
  });
  keepPropertiesFast(state);
}

/** V8 turns an object whose property is redefined into a hash table, and turns it back once it serves as a prototype. */
function keepPropertiesFast(object: object): void {
  for (const key in Object.create(object)) void key;
}
