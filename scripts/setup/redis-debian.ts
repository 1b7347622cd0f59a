import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const LAUNCHER = `#!/bin/sh
root=$(dirname "$0")
for folder in "$root"/usr/lib/*-linux-* "$root"/lib/*-linux-* "$root"/usr/lib; do
  LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LD_LIBRARY_PATH
exec "$root/usr/bin/redis-server" "$@"
`;

/** Unpacks Debian's or Ubuntu's Redis into `cache`, once, with no root and no change to the system. Gives its path. */
export function unpackDebianRedis(cache: string): string {
  const program = join(cache, "redis-server");
  if (existsSync(program) && spawnSync(program, ["--version"]).status === 0) return program;

  console.error(`Downloading Redis into ${cache}`);
  mkdirSync(dirname(cache), { recursive: true });
  const work = mkdtempSync(`${cache}-`);
  try {
    const root = join(work, "root");
    for (const archive of download(work)) run("dpkg-deb", ["--extract", archive, root], work);
    writeFileSync(join(root, "redis-server"), LAUNCHER, { mode: 0o755 });
    run(join(root, "redis-server"), ["--version"], work);
    rmSync(cache, { recursive: true, force: true });
    renameSync(root, cache);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return program;
}

/** Fetches Redis and the libraries that this system lacks for it, with package lists of its own. */
function download(work: string): string[] {
  for (const folder of ["lists/partial", "cache/archives/partial"]) {
    mkdirSync(join(work, folder), { recursive: true });
  }
  // The system's hooks run after an update, and write outside our folders.
  const settings = join(work, "apt.conf");
  const hooks = ["Pre-Invoke", "Post-Invoke", "Post-Invoke-Success"];
  writeFileSync(settings, hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(""));
  const options = [`Dir::State::Lists=${work}/lists`, `Dir::Cache=${work}/cache`, "Debug::NoLocking=true"];
  const apt = (...args: string[]): string =>
    run("apt-get", ["-q", "-c", settings, ...options.flatMap((option) => ["-o", option]), ...args], work);

  apt("update");
  const plan = apt("install", "--simulate", "--no-install-recommends", "redis-server");
  const missing = [...plan.matchAll(/^Inst (\S+)/gm)].map((match) => match[1]);
  apt("download", ...new Set(["redis-server", "redis-tools", ...missing]));
  return readdirSync(work).filter((name) => name.endsWith(".deb"));
}

function run(program: string, args: readonly string[], cwd: string): string {
  const env = { ...process.env, LC_ALL: "C" };
  const { error, status, stdout, stderr } = spawnSync(program, args, { cwd, env, encoding: "utf8" });
  if (error) throw error;
  if (status !== 0) throw new Error(`${program}: ${stderr.trim()}`);
  return stdout;
}
