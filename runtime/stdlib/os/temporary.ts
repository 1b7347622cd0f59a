import { openSync } from "node:fs";

/** A fresh name in the temporary folder. */
export function temporaryPath(): string {
  const suffix = process.getBuiltinModule("node:crypto").randomBytes(6).toString("hex");
  return `${process.getBuiltinModule("node:os").tmpdir()}/lua_${suffix}`;
}

/** C's `mkstemp`. */
export function createTemporaryFile(): { path: string; descriptor: number } {
  const path = temporaryPath();
  return { path, descriptor: openSync(path, "wx+", 0o600) };
}
