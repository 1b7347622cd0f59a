// Finds the servers that the examples and the tests run, and the tests' browser.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { type DebianServer, launcherOf, unpackServers } from "./debian-packages.js";

export interface ServerProgram extends DebianServer {
  /** Its package outside Debian. */
  readonly name: string;
  /** The environment variable that chooses a program. */
  readonly variable: string;
  /** What it may be called on the PATH. */
  readonly commands: readonly string[];
  /** The package that installs all of it on Debian. */
  readonly debianName: string;
}

export const REDIS: ServerProgram = {
  name: "redis",
  variable: "REDIS_SERVER",
  commands: ["redis-server", "valkey-server"],
  debianName: "redis-server",
  path: "/usr/bin/redis-server",
  packages: ["redis-server", "redis-tools"],
};

export const MEMCACHED: ServerProgram = {
  name: "memcached",
  variable: "MEMCACHED_SERVER",
  commands: ["memcached"],
  debianName: "memcached",
  path: "/usr/bin/memcached",
  packages: ["memcached"],
};

export const MARIADB: ServerProgram = {
  name: "mariadb",
  variable: "MARIADB_SERVER",
  commands: ["mariadbd"],
  debianName: "mariadb-server",
  path: "/usr/sbin/mariadbd",
  // The second has the plugins for logins.
  packages: ["mariadb-server-core", "mariadb-server"],
};

export const CHROMIUM: ServerProgram = {
  name: "chromium",
  variable: "CHROMIUM",
  commands: ["chromium", "chromium-browser", "chromium-headless-shell", "google-chrome"],
  debianName: "chromium",
  path: "/usr/lib/chromium/chromium-headless-shell",
  packages: ["chromium-headless-shell", "chromium-common", "fonts-dejavu-core"],
};

const INSTALL_COMMANDS: readonly (readonly [manager: string, command: string])[] = [
  ["apt-get", "sudo apt-get install"],
  ["brew", "brew install"],
  ["dnf", "sudo dnf install"],
  ["pacman", "sudo pacman -S"],
  ["apk", "sudo apk add"],
  ["zypper", "sudo zypper install"],
  ["pkg", "sudo pkg install"],
];

const defaultCache = (): string => resolve("node_modules/.cache/servers");

const isInstalled = (program: string): boolean => !spawnSync(program, ["--version"]).error;

function atHand(server: ServerProgram, cache: string): string | undefined {
  const launcher = launcherOf(server, cache);
  const unpacked = () => (spawnSync(launcher, ["--version"]).status === 0 ? launcher : undefined);
  return process.env[server.variable] || (server.commands.find(isInstalled) ?? unpacked());
}

/** Downloads those that are missing, together, which is quicker than one by one. It does nothing outside Debian. */
export function downloadMissing(servers: readonly ServerProgram[], cache = defaultCache()): void {
  const missing = servers.filter((server) => atHand(server, cache) === undefined);
  if (missing.length > 0 && existsSync("/etc/debian_version")) unpackServers(missing, cache);
}

/** The program to run: the one that the server's variable names, the one on the PATH, or one unpacked into `cache`. */
export function findServer(server: ServerProgram, cache = defaultCache()): string {
  const lack = `There is no ${server.commands[0]}`;
  try {
    downloadMissing([server], cache);
  } catch (error) {
    const reason = (error as Error).message;
    throw new Error(`${lack}, and downloading one failed: ${reason}\n${installAdvice(server)}`, { cause: error });
  }
  const program = atHand(server, cache);
  if (program === undefined) throw new Error(`${lack}. ${installAdvice(server)}`);
  if (!isInstalled(program)) throw new Error(`${server.variable} is "${program}", which cannot be run.`);
  return program;
}

/** The file of a program that `findServer` has given. */
export function pathOfProgram(program: string): string {
  const folders = program.includes("/") ? [] : (process.env.PATH ?? "").split(delimiter);
  return folders.map((folder) => resolve(folder, program)).find(existsSync) ?? resolve(program);
}

function installAdvice({ name, debianName, variable }: ServerProgram): string {
  const fallback = process.platform === "darwin" ? ["brew", "brew install"] : [];
  const [manager, command] = INSTALL_COMMANDS.find(([manager]) => isInstalled(manager)) ?? fallback;
  if (command === undefined) return `Install ${name}, and set ${variable} to the path of its program.`;
  return `Install it with: ${command} ${manager === "apt-get" ? debianName : name}`;
}
