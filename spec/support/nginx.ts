import { spawnSync } from "node:child_process";
import { LOAD_MODULES, NGINX } from "../../scripts/fuzz/nginx/programs.js";

/** What `nginx -t` has against the nginx.conf in a prefix; empty if it is good. */
export function testWithNginx(prefix: string): string {
  const args = ["-t", "-p", `${prefix}/`, "-c", "nginx.conf", "-e", "stderr", "-g", `${LOAD_MODULES} pid pid;`];
  const { status, stderr, error } = spawnSync(NGINX, args, { cwd: prefix, encoding: "utf8" });
  if (error) throw error;
  return status === 0 ? "" : stderr;
}
