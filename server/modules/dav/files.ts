// WebDAV's work on the file system. Each function throws the system's errors.

import * as fs from "node:fs";
import { posix } from "node:path";
import type { RequestBody } from "../../../runtime/request/body.js";
import { bufferFromBytes as raw, type Bytes } from "../../../runtime/vm/index.js";

/** A folder can be entered by whoever may read it. */
const folderMode = (mode: number): number => mode | ((mode & 0o444) >> 2);

/** Of a link, the link's own. */
export const entryAt = (path: Bytes): fs.Stats | undefined => fs.lstatSync(raw(path), { throwIfNoEntry: false });

export function makeFolder(path: Bytes, mode: number): void {
  fs.mkdirSync(raw(path), folderMode(mode));
  // The process's umask has had its say in that.
  fs.chmodSync(raw(path), folderMode(mode));
}

export function makeParents(path: Bytes, mode: number): void {
  const parent = posix.dirname(path);
  if (fs.existsSync(raw(parent))) return;
  makeParents(parent, mode);
  makeFolder(parent, mode);
}

export const remove = (path: Bytes): void => fs.rmSync(raw(path), { recursive: true });

/** `write` makes the file under another name, so a reader sees the old file or the whole new one, and a failure loses nothing. */
function replaceFile(path: Bytes, write: (draft: Buffer) => void): void {
  const draft = raw(posix.join(posix.dirname(path), `.${process.getBuiltinModule("node:crypto").randomUUID()}`));
  try {
    write(draft);
    fs.renameSync(draft, raw(path));
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw error;
  }
}

/** `modified` is in seconds since 1970. */
export function store(path: Bytes, body: RequestBody | undefined, mode: number, modified: number | undefined): void {
  replaceFile(path, (draft) => {
    if (body?.file === undefined) fs.writeFileSync(draft, body?.data ?? "", { encoding: "latin1", mode: 0o600 });
    else fs.copyFileSync(body.file, draft);
    fs.chmodSync(draft, mode);
    if (modified !== undefined) fs.utimesSync(draft, modified, modified);
  });
}

/** With modes and times. Within a folder, what is neither a file nor a folder is left out. */
export function copy(from: Bytes, to: Bytes): void {
  const stats = fs.statSync(raw(from));
  if (stats.isDirectory()) {
    makeFolder(to, stats.mode & 0o777);
    for (const name of fs.readdirSync(raw(from), "latin1")) {
      const entry = entryAt(`${from}/${name}`);
      if (entry?.isFile() || entry?.isDirectory()) copy(`${from}/${name}`, `${to}/${name}`);
    }
  } else replaceFile(to, (draft) => fs.copyFileSync(raw(from), draft));
  fs.utimesSync(raw(to), stats.atime, stats.mtime);
}

export function move(from: Bytes, to: Bytes): void {
  try {
    fs.renameSync(raw(from), raw(to));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EXDEV") throw error;
    copy(from, to);
    remove(from);
  }
}
