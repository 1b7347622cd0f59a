import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { expect, onTestFinished } from "vitest";
import { freePort } from "../../scripts/setup/free-port.js";

const MODULES = ["ndk_http", "ngx_http_lua", "ngx_http_echo", "ngx_http_headers_more_filter"]
  .map((name) => `${process.env.NGINX_MODULES ?? "/usr/lib/nginx/modules"}/${name}_module.so`)
  .filter((path) => existsSync(path));

const LOAD_MODULES = MODULES.map((path) => `load_module ${path};`).join("");
const NGINX = process.env.NGINX ?? "nginx";

/** What `nginx -t` has against the nginx.conf in a prefix; empty if it is good. */
export function testWithNginx(prefix: string): string {
  const args = ["-t", "-p", `${prefix}/`, "-c", "nginx.conf", "-e", "stderr", "-g", `${LOAD_MODULES} pid pid;`];
  const { status, stderr, error } = spawnSync(NGINX, args, { cwd: prefix, encoding: "utf8" });
  if (error) throw error;
  return status === 0 ? "" : stderr;
}

const accepts = (port: number) =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy() && true));
    socket.on("error", () => resolve(false));
  });

/** Runs the nginx or OpenResty that `NGINX` names until the test ends. `layOut` writes a prefix for the port. */
export async function serveWithNginx(layOut: (port: number) => string) {
  const port = await freePort();
  const settings = `${LOAD_MODULES} daemon off; master_process off; pid pid;`;
  const args = ["-p", `${layOut(port)}/`, "-c", "nginx.conf", "-e", "error.log", "-g", settings];
  const child = spawn(NGINX, args, { stdio: ["ignore", "ignore", "inherit"] });
  await once(child, "spawn");
  const ended = once(child, "close");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  await expect.poll(() => accepts(port), { timeout: 5000, interval: 10 }).toBe(true);
  return { port };
}
