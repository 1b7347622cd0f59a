import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { expect, onTestFinished } from "vitest";
import { freePort } from "../../scripts/setup/free-port.js";

const MODULES = ["ndk_http", "ngx_http_lua", "ngx_http_echo", "ngx_http_headers_more_filter", "ngx_http_set_misc"]
  .map((name) => `${process.env.NGINX_MODULES ?? "/usr/lib/nginx/modules"}/${name}_module.so`)
  .filter((path) => existsSync(path));

const accepts = (port: number) =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy() && true));
    socket.on("error", () => resolve(false));
  });

/** Runs the nginx or OpenResty that `NGINX` names until the test ends. `layOut` writes a prefix for the port. */
export async function serveWithNginx(layOut: (port: number) => string) {
  const port = await freePort();
  const settings = `${MODULES.map((path) => `load_module ${path};`).join("")} daemon off; master_process off; pid pid;`;
  const args = ["-p", `${layOut(port)}/`, "-c", "nginx.conf", "-e", "error.log", "-g", settings];
  const child = spawn(process.env.NGINX ?? "nginx", args, { stdio: ["ignore", "ignore", "inherit"] });
  await once(child, "spawn");
  const ended = once(child, "close");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  await expect.poll(() => accepts(port), { timeout: 5000, interval: 10 }).toBe(true);
  return { port };
}
