// Plain JavaScript on Node's own modules, because on a fresh clone nothing else is there yet.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const INSTALLED_LOCK = "node_modules/.installed-lock";

/** @param {string} message */
function fail(message) {
  console.error(message);
  process.exit(1);
}

export function checkNodeVersion() {
  const oldest = JSON.parse(readFileSync("package.json", "utf8")).engines.node.replace(">=", "");
  if (process.versions.node.localeCompare(oldest, "en", { numeric: true }) < 0) {
    fail(`fengari-resty needs Node ${oldest} or newer, and this is ${process.version}.`);
  }
}

/** Brings node_modules up to the lock file. */
export function install() {
  const lock = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
  if (existsSync(INSTALLED_LOCK) && readFileSync(INSTALLED_LOCK, "utf8") === lock) return;
  // An npm that runs this passes its own options on, as in `npm install -g .` and `npm pack --dry-run`.
  const here = "--prefix . --no-global --no-dry-run";
  const command = `npm install ${here} --no-save --include=dev --ignore-scripts --no-audit --no-fund`;
  if (spawnSync(command, { shell: true, stdio: "inherit" }).status !== 0) fail(`Failed: ${command}`);
  writeFileSync(INSTALLED_LOCK, lock);
}
