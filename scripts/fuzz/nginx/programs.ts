// Starts nginx, as a child process that reads nginx.conf in a prefix.
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../setup/free-port.js";

const START_TIMEOUT_MS = 30_000;

export const NGINX = process.env.NGINX ?? "nginx";

/** The directives that load its dynamic modules, where it has them. */
export const LOAD_MODULES = ["ndk_http", "ngx_http_lua", "ngx_http_echo", "ngx_http_headers_more_filter"]
  .map((name) => `${process.env.NGINX_MODULES ?? "/usr/lib/nginx/modules"}/${name}_module.so`)
  .filter((path) => existsSync(path))
  .map((path) => `load_module ${path};`)
  .join("");

/** Whether `condition` came to hold in time. */
export async function until(condition: () => boolean, timeout: number): Promise<boolean> {
  const deadline = performance.now() + timeout;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    await sleep(2);
  }
  return true;
}

/** A server that is started afresh for each configuration. */
export interface Program {
  readonly port: number;
  /** How long a request may take before it counts as a hang. */
  readonly timeout: number;
  readonly isRunning: boolean;
  /** Serves the configuration that `write` puts in the prefix for a port. Gives the reason if it is refused. */
  load(prefix: string, write: () => void): Promise<string | undefined>;
  kill(): void;
}

/** The nginx or OpenResty that `NGINX` names, as one process. */
export class Nginx implements Program {
  port = 0;
  readonly timeout = 1500;
  private child: ChildProcess | undefined;
  private output = "";

  get isRunning(): boolean {
    return this.child !== undefined;
  }

  async load(prefix: string, write: () => void): Promise<string | undefined> {
    this.kill();
    this.port = await freePort();
    write();
    rmSync(`${prefix}/pid`, { force: true });
    const settings = `${LOAD_MODULES} daemon off; master_process off; pid pid;`;
    const args = ["-p", `${prefix}/`, "-c", "nginx.conf", "-e", "stderr", "-g", settings];
    const child = spawn(NGINX, args, { stdio: ["ignore", "pipe", "pipe"] });
    let failure: Error | undefined;
    this.child = child;
    this.output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => child === this.child && (this.output += chunk));
    }
    child.on("error", (error) => (failure = error));
    child.on("close", () => child === this.child && (this.child = undefined));
    // It must say so itself: what accepts a connection may be another that was given the same free port.
    if (!(await until(() => !this.isRunning || existsSync(`${prefix}/pid`), START_TIMEOUT_MS))) {
      throw new Error(`nginx neither loaded nor refused its configuration in ${START_TIMEOUT_MS} ms: ${this.output}`);
    }
    if (failure) throw new Error(`Cannot run ${NGINX}: ${failure.message}`);
    if (this.isRunning) return undefined;
    // Another socket took the port first.
    if (/already in use/i.test(this.output)) return this.load(prefix, write);
    return this.output.trim();
  }

  kill(): void {
    this.child?.kill("SIGKILL");
    this.child = undefined;
  }
}
