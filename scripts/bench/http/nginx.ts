import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { scratchFolder } from "./scratch.js";

const MODULES = ["ndk_http_module", "ngx_http_lua_module"].map((name) => `/usr/lib/nginx/modules/${name}.so`);

export const nginxIsInstalled = (): boolean => MODULES.every((path) => existsSync(path));

/** A temporary folder with an nginx.conf for one process. `http` goes into that block. */
function makePrefix(http: string): string {
  const prefix = scratchFolder();
  writeFileSync(
    join(prefix, "nginx.conf"),
    `${MODULES.map((path) => `load_module ${path};`).join("\n")}
    daemon off; master_process off; pid nginx.pid; env REDIS_PORT;
    events {}
    http { access_log off; keepalive_requests 100000000; ${http} }`,
  );
  return `${prefix}/`;
}

/** nginx, with these directives in its `http` block. */
export function nginxWith(http: string): string[] {
  return ["nginx", "-p", makePrefix(http), "-c", "nginx.conf", "-e", "error.log"];
}

/** `run-lua serve`, with the same nginx.conf that `nginxWith` writes. */
export function productWith(http: string): string[] {
  const prefix = makePrefix(http);
  return [process.execPath, "dist/run-lua.js", "serve", "-p", prefix, "-c", `${prefix}nginx.conf`];
}

/** nginx, serving each job from the folder's file of that name. */
export function nginxCommand(handlers: string, jobs: readonly string[], port: number): string[] {
  const locations = jobs.map((job) => `location = /${job} { content_by_lua_file "${resolve(handlers, job)}.lua"; }`);
  return nginxWith(`
    lua_package_path "${resolve(handlers, "lib")}/?.lua;;";
    server { listen 127.0.0.1:${port}; ${locations.join("\n")} }`);
}
