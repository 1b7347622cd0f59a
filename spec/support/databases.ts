import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { LocalServer } from "../../scripts/setup/local-server.js";
import { findServer, MARIADB, MEMCACHED, pathOfProgram } from "../../scripts/setup/server-programs.js";

// Neither server runs as root unless it is told to.
const asRoot = process.getuid?.() === 0 ? ["--user=root"] : [];

/** A real memcached of the test's own; `stop` it afterwards. */
export const startMemcached = () =>
  LocalServer.start({
    program: findServer(MEMCACHED),
    ready: /server listening/,
    args: ({ host, port }) => ["-vv", "-t", "1", "-U", "0", "-l", host, "-p", String(port), ...asRoot],
  });

function firstExisting(paths: string[]) {
  const found = paths.find(existsSync);
  if (found === undefined) throw new Error(`MariaDB is incomplete: it has none of ${paths.join(", ")}`);
  return found;
}

/** Likewise a MariaDB, which first runs `statements`. `options` are more of its options. */
export function startMariadb(statements: string[], options: string[] = []) {
  const program = findServer(MARIADB);
  const prefix = resolve(realpathSync(pathOfProgram(program)), "../..");
  const inPrefix = (file: string, ...folders: string[]) => firstExisting(folders.map((it) => join(prefix, it, file)));
  const share = resolve(inPrefix("english", "share/mariadb", "share/mysql"), "..");
  const plugins = resolve(inPrefix("auth_ed25519.so", "lib/mysql/plugin", "lib64/mariadb/plugin", "lib/plugin"), "..");
  const common = ({ directory }: LocalServer) => [
    ...["--no-defaults", `--datadir=${directory}/data`, `--lc-messages-dir=${share}`, `--plugin-dir=${plugins}`],
    // InnoDB takes seconds to make its files.
    ...["--skip-innodb", "--default-storage-engine=Aria", "--skip-name-resolve", ...asRoot],
  ];

  // What mariadb-install-db does, without the client's package that it needs.
  function prepare(server: LocalServer) {
    const script = (name: string) =>
      readFileSync(firstExisting(["mariadb", "mysql"].map((brand) => join(share, `${brand}_${name}.sql`))), "utf8");
    const head = "create database mysql;\nuse mysql;\nset @auth_root_socket = null;\n";
    mkdirSync(join(server.directory, "data"));
    const input = head + script("system_tables") + script("system_tables_data");
    execFileSync(program, [...common(server), "--bootstrap"], { input, stdio: "pipe" });
    writeFileSync(join(server.directory, "init.sql"), statements.map((statement) => `${statement};\n`).join(""));
  }

  return LocalServer.start({
    program,
    ready: /ready for connections/,
    prepare,
    args: (server) => [
      ...common(server),
      ...[`--bind-address=${server.host}`, `--port=${server.port}`, `--socket=${server.socketPath}`],
      ...[`--init-file=${server.directory}/init.sql`, ...options],
    ],
  });
}
