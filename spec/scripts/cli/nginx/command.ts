import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { RUN_LUA, startProgram } from "../../../support/command.js";
import { type Files, folderWith, writeFiles } from "../../../support/folder.js";
import { getText } from "../../../support/http-client.js";
import { freePort } from "../../../support/redis.js";

export const RUN_LUA_NGINX = RUN_LUA.replace(/\.js$/, "-nginx.js");

export const startNginx = (...args: string[]) => startProgram(process.execPath, [RUN_LUA_NGINX, ...args]);

export const eventually = <Value>(read: () => Value) => expect.poll(read, { timeout: 20_000 });

interface Parts {
  main?: string;
  http?: string;
  server?: string;
}

/** A prefix with a conf/nginx.conf. A daemon that it has started is killed when the test ends. */
export async function prefixWith(parts: Parts = {}, files: Files = {}) {
  const port = await freePort();
  const config = ({ main = "", http = "", server = "return 200 first;" }: Parts) => ({
    "conf/nginx.conf": `${main}\nevents {}\nhttp { ${http}\nserver { listen 127.0.0.1:${port}; ${server} } }\n`,
  });
  const prefix = folderWith({ ...config(parts), ...files });
  const has = (file: string) => existsSync(join(prefix, file));
  const read = (file: string) => (has(file) ? readFileSync(join(prefix, file), "latin1") : "");
  onTestFinished(() => {
    const pid = Number(read("logs/nginx.pid"));
    if (pid > 0 && isRunning(pid)) process.kill(pid, "SIGKILL");
  });
  return {
    prefix,
    port,
    has,
    read,
    start: (...args: string[]) => startNginx("-p", prefix, ...args),
    run: (...args: string[]) => startNginx("-p", prefix, ...args).ended,
    rewrite: (changed: Parts) => writeFiles(prefix, config({ ...parts, ...changed })),
    text: (path = "/") => getText(`http://127.0.0.1:${port}${path}`),
  };
}

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
