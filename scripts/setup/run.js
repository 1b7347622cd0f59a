// `node scripts/setup/run.js FILE.ts [ARGS]` installs, builds, and runs one of the project's TypeScript scripts.
// It is plain JavaScript on Node's own modules, because on a fresh clone nothing else is there yet.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const INSTALLED_LOCK = "node_modules/.installed-lock";

/** @param {string} message */
function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNodeVersion() {
  const oldest = JSON.parse(readFileSync("package.json", "utf8")).engines.node.replace(">=", "");
  if (process.versions.node.localeCompare(oldest, "en", { numeric: true }) < 0) {
    fail(`fengari-resty needs Node ${oldest} or newer, and this is ${process.version}.`);
  }
}

function install() {
  const lock = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
  if (existsSync(INSTALLED_LOCK) && readFileSync(INSTALLED_LOCK, "utf8") === lock) return;
  const command = "npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund";
  if (spawnSync(command, { shell: true, stdio: "inherit" }).status !== 0) fail(`Failed: ${command}`);
  writeFileSync(INSTALLED_LOCK, lock);
}

const [script] = process.argv.splice(2, 1);
process.chdir(fileURLToPath(new URL("../..", import.meta.url)));
checkNodeVersion();
install();

const { bundleProduct, bundleScript } = await import("./bundle.js");
await bundleProduct();
await import(pathToFileURL(resolve(await bundleScript(script))).href);
