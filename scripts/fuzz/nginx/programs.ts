// Starts the two servers. Each is a child process that reads nginx.conf in a prefix.
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../setup/free-port.js";

const START_TIMEOUT_MS = 30_000;

const MODULES = ["ndk_http", "ngx_http_lua", "ngx_http_echo", "ngx_http_headers_more_filter"]
  .map((name) => `${process.env.NGINX_MODULES ?? "/usr/lib/nginx/modules"}/${name}_module.so`)
  .filter((path) => existsSync(path));

/** Whether `condition` came to hold in time. */
export async function until(condition: () => boolean, timeout: number): Promise<boolean> {
  const deadline = performance.now() + timeout;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    await sleep(2);
  }
  return true;
}

export abstract class Program {
  port = 0;
  /** How long a request may take before it counts as a hang. */
  abstract readonly timeout: number;
  protected child: ChildProcess | undefined;
  protected output = "";

  get isRunning(): boolean {
    return this.child !== undefined;
  }

  /** Serves the configuration that `write` puts in the prefix for a port. Gives the reason if it is refused. */
  async load(prefix: string, write: (port: number) => void): Promise<string | undefined> {
    this.kill();
    this.port = await freePort();
    write(this.port);
    const [command, ...args] = this.command(prefix);
    const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
    let failure: Error | undefined;
    this.child = child;
    this.output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => child === this.child && (this.output += chunk));
    }
    child.on("error", (error) => (failure = error));
    child.on("close", () => child === this.child && (this.child = undefined));
    await this.waitFor(() => this.isListening(prefix));
    if (failure) throw new Error(`Cannot run ${command}: ${failure.message}`);
    if (this.isRunning) return undefined;
    // Another socket took the port first.
    if (/EADDRINUSE|already in use/i.test(this.output)) return this.load(prefix, write);
    return this.output.trim();
  }

  kill(): void {
    this.child?.kill("SIGKILL");
    this.child = undefined;
  }

  protected abstract command(prefix: string): string[];

  /** The server must say so itself: what accepts a connection may be another that was given the same free port. */
  protected abstract isListening(prefix: string): boolean;

  /** Waits for a condition, or the end of the process. */
  protected async waitFor(condition: () => boolean): Promise<void> {
    if (await until(() => !this.isRunning || condition(), START_TIMEOUT_MS)) return;
    throw new Error(`A server neither loaded nor refused its configuration in ${START_TIMEOUT_MS} ms: ${this.output}`);
  }
}

/** The nginx or OpenResty that `NGINX` names, as one process, started afresh for each configuration. */
export class Nginx extends Program {
  readonly timeout = 1500;

  override load(prefix: string, write: (port: number) => void): Promise<string | undefined> {
    rmSync(`${prefix}/pid`, { force: true });
    return super.load(prefix, write);
  }

  protected isListening(prefix: string): boolean {
    return existsSync(`${prefix}/pid`);
  }

  protected command(prefix: string): string[] {
    const settings = `${MODULES.map((path) => `load_module ${path};`).join("")} daemon off; master_process off; pid pid;`;
    return [process.env.NGINX ?? "nginx", "-p", `${prefix}/`, "-c", "nginx.conf", "-e", "stderr", "-g", settings];
  }
}

/** The built `run-lua serve`. It keeps its port, and is reloaded for each configuration. */
export class Product extends Program {
  readonly timeout = 10_000;

  override async load(prefix: string, write: (port: number) => void): Promise<string | undefined> {
    if (!this.child) return super.load(prefix, write);
    write(this.port);
    this.output = "";
    this.child.kill("SIGHUP");
    await this.waitFor(() => /\[notice\] reloaded|\[emerg\].*\n/.test(this.output));
    return this.output.includes("[notice] reloaded") ? undefined : this.output.trim();
  }

  protected isListening(): boolean {
    return this.output.includes("Listening on");
  }

  protected command(prefix: string): string[] {
    const serve = ["dist/run-lua.js", "serve", "-p", prefix, "-c", `${prefix}/nginx.conf`];
    return [process.execPath, "--max-old-space-size=512", ...serve];
  }
}
