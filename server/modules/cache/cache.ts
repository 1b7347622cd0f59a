import { unlinkSync } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { describeErrno, isMissing, withPath } from "../../core/files.js";
import { perWorker } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import type { CacheConf, CachePath } from "./directives.js";
import { KeysZone, LOCK_LEASE } from "./keys-zone.js";

/** A `proxy_cache_path` at work in one worker. */
export class Cache {
  readonly keys: KeysZone;
  /** Where files are written before they get their names. */
  readonly pendingFolder: Bytes;

  constructor(
    readonly settings: CachePath,
    readonly worker: Worker,
  ) {
    this.keys = new KeysZone(worker.zones[settings.zone], worker.clock, (name) => this.remove(this.pathOf(name)));
    this.pendingFolder = `${settings.folder}/.pending`;
  }

  /** As in nginx, each level of folders takes its characters from the end of the name. */
  pathOf(name: Bytes): Bytes {
    let path = this.settings.folder;
    let end = name.length;
    for (const length of this.settings.levels) {
      path += `/${name.slice(end - length, end)}`;
      end -= length;
    }
    return `${path}/${name}`;
  }

  remove(path: Bytes): void {
    const failure = withPath(path, (name) => unlinkSync(name));
    if (!failure || isMissing(failure)) return;
    this.worker.runtime.log.write(LogLevel.Crit, `unlink() "${path}" failed ${describeErrno(failure)}`, undefined);
  }

  /** Gives how to release the name's lock; nothing if another request has held it for less than `age`. */
  lock(name: Bytes, age: number): Cancel | undefined {
    const token = Math.floor(Math.random() * 2 ** 31);
    if (!this.keys.lock(name, token, age)) return undefined;
    const renewal = setInterval(() => this.keys.renewLock(name, token), LOCK_LEASE / 4).unref();
    return () => {
      clearInterval(renewal);
      this.keys.unlock(name, token);
    };
  }
}

export const cachesOf = perWorker((worker) => {
  const paths = [...(worker.site.settings as CacheConf).proxy_cache_path];
  return new Map(paths.map(([zone, path]) => [zone, new Cache(path, worker)]));
});
