import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "./free-port.js";

const PORT_ATTEMPTS = 5;

/** How to run one kind of server. */
export interface Launch {
  readonly program: string;
  /** What it prints once it accepts connections. */
  readonly ready: RegExp;
  /** Fills the server's folder, before its first start. */
  prepare?(server: LocalServer): void;
  args(server: LocalServer): string[];
}

/** A private server on loopback, with a temporary folder. It ends when this process does. */
export class LocalServer {
  readonly host = "127.0.0.1";
  readonly directory = mkdtempSync(join(tmpdir(), "server-"));
  readonly socketPath = join(this.directory, "server.sock");
  port = 0;
  private child: ChildProcess | undefined;

  private constructor(private readonly how: Launch) {}

  /** Resolves once it accepts connections, on a free port. */
  static async start(how: Launch): Promise<LocalServer> {
    const server = new LocalServer(how);
    process.on("exit", server.discard);
    how.prepare?.(server);
    for (let attempt = 1; ; attempt++) {
      server.port = await freePort();
      try {
        await server.launch();
        return server;
      } catch (error) {
        if (attempt < PORT_ATTEMPTS && String(error).includes("Address already in use")) continue;
        await server.stop();
        throw error;
      }
    }
  }

  /** Starts it on its port: at first, or again after `kill`. */
  launch(): Promise<void> {
    const { program, ready } = this.how;
    const child = spawn(program, this.how.args(this));
    this.child = child;
    return new Promise((resolve, reject) => {
      let output = "";
      const read = (chunk: Buffer): void => {
        output += chunk.toString();
        if (!ready.test(output)) return;
        for (const stream of [child.stdout, child.stderr]) stream.off("data", read).resume();
        resolve();
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      child.on("error", reject);
      child.on("close", () => reject(new Error(`${program} did not start:\n${output}`)));
    });
  }

  /** SIGSTOP stalls it, and SIGCONT lets it go on. */
  signal(name: NodeJS.Signals): void {
    this.child?.kill(name);
  }

  /** Ends it as a crash would. */
  async kill(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  async stop(): Promise<void> {
    await this.kill();
    process.off("exit", this.discard);
    this.discard();
  }

  private readonly discard = (): void => {
    this.signal("SIGKILL");
    rmSync(this.directory, { recursive: true, force: true });
  };
}
