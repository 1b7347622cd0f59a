// `user`. nginx's master stays root while its workers do not. Threads share one user, so here the whole process changes.

import { accessSync, constants, lchownSync, lstatSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import { makePrivateFolder } from "../core/files.js";
import type { Site } from "../core/site/site.js";
import { logPathsOf, writtenFoldersOf } from "../modules/index.js";
import type { Report } from "./report.js";
import { systemCall } from "./system-call.js";

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
}

const currentUser = () => process.getBuiltinModule("node:os").userInfo();

/** The account that the process has to change to, if any. Throws if there is none of that name. */
export function accountFor({ mainSettings }: Site, report: Report): Account | undefined {
  const { user, master_process: hasMaster } = mainSettings;
  if (!user || !hasMaster || !process.getuid) return undefined;
  const [name, group] = user.map(decodeUtf8);
  if (process.getuid() === 0) return name === "root" && group === undefined ? undefined : lookUp(name, group);
  if (!attempt(() => process.seteuid!(name))) {
    report(
      "warn",
      'the "user" directive makes sense only if the master process runs with super-user privileges, ignored',
    );
  }
  return undefined;
}

function attempt(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}

/** Node looks a name up only in order to take it on, so root does that for a moment. */
function lookUp(name: string, group: string | undefined): Account {
  const ownGid = process.getegid!();
  try {
    const hasGroup = attempt(() => process.setegid!(group ?? name));
    systemCall(`getpwnam("${name}")`, () => process.seteuid!(name));
    if (group !== undefined && !hasGroup) throw new Error(`getgrnam("${group}") failed`);
    return { name, uid: process.geteuid!(), gid: hasGroup ? process.getegid!() : currentUser().gid };
  } finally {
    process.seteuid!(0);
    process.setegid!(ownGid);
  }
}

/** Gives the account the logs, which later workers open again, and the folders that workers write to. */
export function handOverFiles(site: Site, { uid, gid }: Account): void {
  const handOver = (path: Bytes, isWanted: (mode: number) => boolean): void =>
    systemCall(`chown("${decodeUtf8(path)}")`, () => {
      const status = lstatSync(bufferFromBytes(path), { throwIfNoEntry: false });
      if (status && isWanted(status.mode)) lchownSync(bufferFromBytes(path), uid, status.isFile() ? -1 : gid);
    });
  const isOfType = (mode: number, type: number) => (mode & constants.S_IFMT) === type;
  for (const log of logPathsOf(site).filter((path) => path !== "stderr")) {
    handOver(log, (mode) => isOfType(mode, constants.S_IFREG));
  }
  for (const folder of writtenFoldersOf(site)) {
    systemCall(`mkdir("${decodeUtf8(folder)}")`, () => makePrivateFolder(bufferFromBytes(folder)));
    // One that all may write to, as /tmp, is not the server's.
    handOver(folder, (mode) => isOfType(mode, constants.S_IFDIR) && !(mode & constants.S_IWOTH));
  }
}

/** For good: no way back to root is kept. */
export function becomeUser({ name, uid, gid }: Account, report: Report): void {
  const { initgroups } = process as unknown as { initgroups(user: string, group: number): void };
  systemCall(`initgroups(${name}, ${gid})`, () => initgroups(name, gid));
  systemCall(`setgid(${gid})`, () => process.setgid!(gid));
  systemCall(`setuid(${uid})`, () => process.setuid!(uid));
  const program = fileURLToPath(import.meta.url);
  if (attempt(() => accessSync(program, constants.R_OK))) return;
  report("alert", `the user "${name}" cannot read ${program}, so reloads and modules that load on first use will fail`);
}
