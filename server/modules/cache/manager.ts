// A cache's housekeeping, which one worker does in short turns between its requests.

import { lstatSync, opendirSync, statfsSync } from "node:fs";
import type { Stats } from "node:fs";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { withPath } from "../../core/files.js";
import type { Cache } from "./cache.js";
import type { Pace } from "./directives.js";

const CHECK_INTERVAL = 1000;

/** A file that is still pending after this long without a write was left by a worker that was killed. */
const ABANDONED_AFTER = 10 * 60_000;

/** Each step deals with one file. */
type Job = Generator<void, void>;

export function manage(cache: Cache): void {
  const { loader, manager } = cache.settings;
  if (!cache.keys.isLoaded) run(cache, loader, () => load(cache));
  run(cache, manager, () => evict(cache), CHECK_INTERVAL);
  run(cache, manager, () => removeAbandoned(cache), ABANDONED_AFTER);
}

/** Does a job at its pace. With an interval, it starts again after that. */
function run({ worker }: Cache, { files, threshold, sleep }: Pace, start: () => Job, interval?: number): void {
  let job = start();
  const turn = () => {
    const deadline = performance.now() + threshold;
    let isDone = job.next().done;
    for (let count = 1; !isDone && count < files && performance.now() < deadline; count++) isDone = job.next().done;
    if (isDone && interval === undefined) return;
    if (isDone) job = start();
    cancel = worker.clock.afterInBackground(isDone ? interval! : sleep, turn);
  };
  let cancel: Cancel = worker.clock.afterInBackground(0, turn);
  worker.onClose(() => {
    cancel();
    job.return();
  });
}

/** Counts the files that an earlier server has left. Only one that lies where a key's file would is the cache's. */
function* load(cache: Cache): Job {
  const { folder, levels } = cache.settings;
  for (const [path, { size }] of filesIn(folder, levels.length)) {
    const name = path.slice(-32);
    if (/^[\da-f]{32}$/.test(name) && cache.pathOf(name) === path) cache.keys.adoptFile(name, size);
    yield;
  }
  cache.keys.markLoaded();
}

function* evict(cache: Cache): Job {
  const { inactive, maxSize } = cache.settings;
  while (cache.keys.evict(cache.worker.clock.now() - inactive, isDiskShort(cache) ? 0 : maxSize)) yield;
}

function isDiskShort({ settings: { folder, minFree } }: Cache): boolean {
  const disk = minFree > 0 && withPath(folder, (name) => statfsSync(name));
  return disk && !(disk instanceof Error) && disk.bavail * disk.bsize < minFree;
}

function* removeAbandoned(cache: Cache): Job {
  for (const [path, { mtimeMs }] of filesIn(cache.pendingFolder, 0)) {
    if (Date.now() - mtimeMs > ABANDONED_AFTER) cache.remove(path);
    yield;
  }
}

/** The files of a folder, and of those up to `depth` levels within it. What cannot be read is passed over. */
function* filesIn(folder: Bytes, depth: number): Generator<[path: Bytes, stats: Stats]> {
  const listing = withPath(folder, (name) => opendirSync(name, { encoding: "latin1" }));
  if (listing instanceof Error) return;
  const next = () => withPath(folder, () => listing.readSync());
  try {
    for (let item = next(); item && !(item instanceof Error); item = next()) {
      const path = `${folder}/${item.name}`;
      const stats = withPath(path, (name) => lstatSync(name));
      if (stats instanceof Error) continue;
      if (stats.isFile()) yield [path, stats];
      else if (depth > 0) yield* filesIn(path, depth - 1);
    }
  } finally {
    listing.closeSync();
  }
}
