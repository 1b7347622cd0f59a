import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../setup/free-port.js";

const START_DEADLINE = 20_000;

/** Moves this process to the second core, with all that it starts, so that a server has the first to itself. */
export function leaveFirstCore(): void {
  for (const tool of ["wrk", "taskset"]) {
    if (spawnSync(tool, ["--version"]).error) throw new Error(`This benchmark needs Linux and ${tool}.`);
  }
  if (spawnSync("taskset", ["-acp", "1", String(process.pid)]).status !== 0) {
    throw new Error("This benchmark needs two cores.");
  }
}

export const productCommand = (handlers: string, port: number, ...nodeOptions: string[]): string[] => [
  process.execPath,
  ...nodeOptions,
  ...["dist/run-lua.js", "serve", handlers, "--port", String(port)],
];

/** A server on loopback, held to the first core. It must answer /hello. */
export class ServerProcess {
  private constructor(
    readonly child: ChildProcess,
    readonly port: number,
  ) {}

  static async start(command: (port: number) => string[], redisPort = 0): Promise<ServerProcess> {
    const port = await freePort();
    const env = { ...process.env, PORT: String(port), REDIS_PORT: String(redisPort) };
    const server = new ServerProcess(spawn("taskset", ["-c", "0", ...command(port)], { env, stdio: "ignore" }), port);
    const kill = () => server.child.kill("SIGKILL");
    process.on("exit", kill);
    server.child.on("exit", () => process.off("exit", kill));
    for (const deadline = Date.now() + START_DEADLINE; Date.now() < deadline; await sleep(50)) {
      if (await server.get("/hello").catch(() => undefined)) return server;
    }
    throw new Error(`This did not start: ${command(port).join(" ")}`);
  }

  url(path: string): string {
    return `http://127.0.0.1:${this.port}${path}`;
  }

  async get(path: string): Promise<string> {
    return (await fetch(this.url(path), { headers: { connection: "close" } })).text();
  }

  get residentMegabytes(): number {
    return this.megabytesOf("VmRSS");
  }

  get peakMegabytes(): number {
    return this.megabytesOf("VmHWM");
  }

  get openDescriptors(): number {
    return readdirSync(`/proc/${this.child.pid}/fd`).length;
  }

  async stop(): Promise<void> {
    if (this.child.kill("SIGKILL")) await once(this.child, "exit");
  }

  private megabytesOf(field: string): number {
    const status = readFileSync(`/proc/${this.child.pid}/status`, "utf8");
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)![1]) / 1024;
  }
}
