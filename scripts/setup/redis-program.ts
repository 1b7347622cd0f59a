import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { unpackDebianRedis } from "./redis-debian.js";

const INSTALL_COMMANDS: readonly (readonly [manager: string, command: string])[] = [
  ["apt-get", "sudo apt-get install redis-server"],
  ["brew", "brew install redis"],
  ["dnf", "sudo dnf install redis"],
  ["pacman", "sudo pacman -S redis"],
  ["apk", "sudo apk add redis"],
  ["zypper", "sudo zypper install redis"],
  ["pkg", "sudo pkg install redis"],
];

const isInstalled = (program: string): boolean => !spawnSync(program, ["--version"]).error;

/** The redis-server to run: REDIS_SERVER, the one on the PATH, or one unpacked from Debian's packages into `cache`. */
export function findRedisServer(cache = resolve("node_modules/.cache/redis")): string {
  const chosen = process.env.REDIS_SERVER;
  if (chosen) {
    if (isInstalled(chosen)) return chosen;
    throw new Error(`REDIS_SERVER is "${chosen}", which cannot be run.`);
  }
  const installed = ["redis-server", "valkey-server"].find(isInstalled);
  if (installed) return installed;
  if (!existsSync("/etc/debian_version")) throw new Error(`There is no redis-server. ${installAdvice()}`);
  try {
    return unpackDebianRedis(cache);
  } catch (error) {
    const reason = (error as Error).message;
    throw new Error(`There is no redis-server, and downloading one failed: ${reason}\n${installAdvice()}`, {
      cause: error,
    });
  }
}

function installAdvice(): string {
  const fallback = process.platform === "darwin" ? "brew install redis" : undefined;
  const command = INSTALL_COMMANDS.find(([manager]) => isInstalled(manager))?.[1] ?? fallback;
  return command ? `Install it with: ${command}` : "Install Redis, and set REDIS_SERVER to the path of its server.";
}
