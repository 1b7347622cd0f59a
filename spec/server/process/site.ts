import { type ChildProcess, execFileSync } from "node:child_process";
import { startServer } from "../../support/command.js";
import { type Files, folderWith, writeFiles } from "../../support/folder.js";
import { freePort } from "../../support/redis.js";

interface Parts {
  main?: string;
  http?: string;
  server?: string;
}

/** `/held` answers once the file `release` exists, so a test decides when a request in flight ends. */
const LOCATIONS = `
  location /id { content_by_lua_block { ngx.print(ngx.worker.id(), "/", ngx.worker.count()) } }
  location /count { content_by_lua_block { ngx.print((ngx.shared.d:incr("n", 1, 0))) } }
  location /held {
    content_by_lua_block {
      ngx.log(ngx.WARN, "holding")
      repeat ngx.sleep(0.01) until io.open("release")
      ngx.print("released")
    }
  }`;

/** Serves a configuration that the test can rewrite and reload. */
export async function serveConfig(parts: Parts = {}, args: string[] = [], files: Files = {}, env = {}) {
  const port = await freePort();
  const config = ({ main = "", http = "lua_shared_dict d 1m;", server = "" }: Parts) => ({
    "nginx.conf": `${main}\nhttp { ${http}\nserver { listen 127.0.0.1:${port}; ${server} ${LOCATIONS} } }`,
  });
  const cwd = folderWith({ ...config(parts), ...files });
  const server = await startServer(["-c", "nginx.conf", ...args], { cwd, env });
  let reloads = 0;
  return {
    ...server,
    cwd,
    write: (files: Files) => writeFiles(cwd, files),
    /** Resolves to what the server says of the reload. */
    async reload(changed: Parts) {
      writeFiles(cwd, config({ ...parts, ...changed }));
      server.child.kill("SIGHUP");
      return (await server.printed(/run-lua: \[\w+\] (reloaded|the reload failed.*)\n/, ++reloads))[1];
    },
  };
}

export const SMALL_HEAP = { NODE_OPTIONS: "--max-old-space-size=128" };

/** The process's resident memory, in megabytes. */
export const memoryOf = (child: ChildProcess) =>
  Number(execFileSync("ps", ["-o", "rss=", "-p", `${child.pid}`], { encoding: "utf8" })) / 1024;

export const MODES: [string, string[]][] = [
  ["on the main thread", []],
  ["with one thread", ["--workers", "1"]],
  ["with worker threads", ["--workers", "2"]],
];
