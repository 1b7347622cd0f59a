import type { BuiltInModule } from "../modules/declare.js";
import { entryTable, ngxFunction } from "../ngx/declare.js";
import { YIELDING } from "../request/phase.js";
import { awaitPromise, isPromise } from "./await.js";
import { interopOf } from "./interop.js";
import { awaitObject, NaturalObject } from "./natural.js";

const awaitEntry = ngxFunction(
  {
    path: "js.await",
    syntax: "value = js.await(promise)",
    summary: "Suspends the light thread until a JavaScript promise settles; a rejection is an error.",
    phases: YIELDING,
  },
  (runtime, value) => {
    if (value instanceof NaturalObject) return awaitObject(runtime, value);
    const interop = interopOf(runtime);
    const promise = typeof value === "object" ? interop.unwrap(value) : undefined;
    return isPromise(promise) ? awaitPromise(runtime, promise, (result) => interop.wrap(result)) : value;
  },
);

export const jsModule: BuiltInModule = {
  name: "js",
  summary: "Live JavaScript objects: fengari-interop's library, and a way to await.",
  entries: [awaitEntry],
  load: (runtime) => entryTable(runtime, [awaitEntry], interopOf(runtime).library),
};
