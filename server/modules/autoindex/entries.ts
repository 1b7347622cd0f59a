import { lstatSync, readdirSync } from "node:fs";
import { LogLevel } from "../../../runtime/request/log.js";
import type { SystemError } from "../../../runtime/stdlib/system-error.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, inspectFile, withPath } from "../../core/files.js";

export interface Entry {
  readonly name: Bytes;
  readonly type: "directory" | "file" | "other";
  /** In seconds since 1970. */
  readonly modified: number;
  readonly size: number;
}

/** A link counts as what it leads to, or as itself if it is broken. Names that begin with a dot are left out. */
export function readEntries({ request }: Exchange, folder: Bytes): Entry[] | SystemError {
  const names = withPath(folder, (path) => readdirSync(path, "latin1"));
  if (names instanceof Error) return names;
  const entries: Entry[] = [];
  for (const name of names.filter((name) => name[0] !== ".").sort()) {
    const path = `${folder}/${name}`;
    let stats = inspectFile(path);
    if (stats instanceof Error && ["ENOENT", "ELOOP"].includes(stats.code))
      stats = withPath(path, (link) => lstatSync(link));
    if (stats instanceof Error) {
      request.log(LogLevel.Crit, `stat() "${path}" failed ${describeErrno(stats)}`);
      continue;
    }
    const type = stats.isDirectory() ? "directory" : stats.isFile() ? "file" : "other";
    entries.push({ name, type, modified: Math.max(Math.floor(stats.mtimeMs / 1000), 0), size: stats.size });
  }
  return entries;
}
