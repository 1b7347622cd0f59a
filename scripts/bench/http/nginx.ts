import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const MODULES = ["ndk_http_module", "ngx_http_lua_module"].map((name) => `/usr/lib/nginx/modules/${name}.so`);

export const nginxIsInstalled = (): boolean => MODULES.every((path) => existsSync(path));

/** One nginx process that serves each job from the folder's file of that name. */
export function nginxCommand(handlers: string, jobs: readonly string[], port: number): string[] {
  const prefix = mkdtempSync(join(tmpdir(), "bench-nginx-"));
  process.on("exit", () => rmSync(prefix, { recursive: true, force: true }));
  const locations = jobs.map((job) => `location = /${job} { content_by_lua_file "${resolve(handlers, job)}.lua"; }`);
  writeFileSync(
    join(prefix, "nginx.conf"),
    `${MODULES.map((path) => `load_module ${path};`).join("\n")}
    daemon off; master_process off; pid nginx.pid; env REDIS_PORT;
    events {}
    http {
      lua_package_path "${resolve(handlers, "lib")}/?.lua;;";
      access_log off; keepalive_requests 100000000;
      server { listen 127.0.0.1:${port}; ${locations.join("\n")} }
    }`,
  );
  return ["nginx", "-p", `${prefix}/`, "-c", "nginx.conf", "-e", "error.log"];
}
