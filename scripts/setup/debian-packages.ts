// Gets a server from Debian's or Ubuntu's packages, with no root and no change to the system.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

export interface DebianServer {
  /** Where its packages put the program. */
  readonly path: string;
  /** The first comes with what this system lacks for it, and the others come alone. */
  readonly packages: readonly string[];
}

const launcherScript = (path: string): string => `#!/bin/sh
root=$(dirname "$0")/../..
for folder in "$root"/usr/lib/*-linux-*/pulseaudio "$root"/usr/lib/*-linux-* "$root"/lib/*-linux-* "$root"/usr/lib; do
  LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LD_LIBRARY_PATH
# Where a browser finds its fonts.
export XDG_DATA_HOME="$root/usr/share"
exec "$root${path}" "$@"
`;

const rootOf = (server: DebianServer, cache: string): string => join(cache, basename(server.path));

/** The script that runs an unpacked server. Like an installed program, it is in a folder beside `share` and `lib`. */
export const launcherOf = (server: DebianServer, cache: string): string =>
  join(rootOf(server, cache), "usr/launch", basename(server.path));

/** Unpacks each server into a folder of its own in `cache`. */
export function unpackServers(servers: readonly DebianServer[], cache: string): void {
  console.error(`Downloading ${servers.map(({ path }) => basename(path)).join(", ")} into ${cache}`);
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(join(cache, "work-"));
  try {
    const apt = privateApt(work);
    apt(work, "update");
    for (const server of servers) {
      const root = rootOf(server, work);
      mkdirSync(join(root, "usr/launch"), { recursive: true });
      const plan = apt(root, "install", "--simulate", "--no-install-recommends", server.packages[0]);
      const missing = [...plan.matchAll(/^Inst (\S+)/gm)].map((match) => match[1]);
      apt(root, "download", ...new Set([...server.packages, ...missing]));
      for (const archive of readdirSync(root).filter((name) => name.endsWith(".deb"))) {
        run("dpkg-deb", ["--extract", archive, "."], root);
        rmSync(join(root, archive));
      }
      writeFileSync(launcherOf(server, work), launcherScript(server.path), { mode: 0o755 });
      run(launcherOf(server, work), ["--version"], work);
      rmSync(rootOf(server, cache), { recursive: true, force: true });
      renameSync(root, rootOf(server, cache));
    }
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** An apt-get with package lists of its own. */
function privateApt(work: string): (cwd: string, ...args: string[]) => string {
  for (const folder of ["lists/partial", "cache/archives/partial"]) {
    mkdirSync(join(work, folder), { recursive: true });
  }
  // The system's hooks run after an update, and write outside our folders.
  const settings = join(work, "apt.conf");
  const hooks = ["Pre-Invoke", "Post-Invoke", "Post-Invoke-Success"];
  writeFileSync(settings, hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(""));
  const options = [`Dir::State::Lists=${work}/lists`, `Dir::Cache=${work}/cache`, "Debug::NoLocking=true"];
  // Container images turn this cache off, and each command then reads the lists again.
  options.push("Dir::Cache::pkgcache=packages.bin", "Dir::Cache::srcpkgcache=sources.bin", "Acquire::Languages=none");
  return (cwd, ...args) =>
    run("apt-get", ["-q", "-c", settings, ...options.flatMap((option) => ["-o", option]), ...args], cwd);
}

function run(program: string, args: readonly string[], cwd: string): string {
  const env = { ...process.env, LC_ALL: "C" };
  const { error, status, stdout, stderr } = spawnSync(program, args, { cwd, env, encoding: "utf8" });
  if (error) throw error;
  if (status !== 0) throw new Error(`${program}: ${stderr.trim()}`);
  return stdout;
}
