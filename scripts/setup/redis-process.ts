import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "./free-port.js";

const PORT_ATTEMPTS = 5;

/** A private redis-server on loopback that saves nothing, and ends when this process does. */
export class RedisProcess {
  readonly host = "127.0.0.1";
  readonly directory = mkdtempSync(join(tmpdir(), "redis-"));
  readonly socketPath = join(this.directory, "redis.sock");
  port = 0;
  private child: ChildProcess | undefined;

  private constructor(
    private readonly program: string,
    private readonly args: readonly string[],
  ) {}

  /** Resolves once it accepts connections, on a free port. `args` are more of redis-server's options. */
  static async start(program: string, args: readonly string[] = []): Promise<RedisProcess> {
    const redis = new RedisProcess(program, args);
    process.on("exit", redis.discard);
    for (let attempt = 1; ; attempt++) {
      redis.port = await freePort();
      try {
        await redis.launch();
        return redis;
      } catch (error) {
        if (attempt < PORT_ATTEMPTS && String(error).includes("Address already in use")) continue;
        await redis.stop();
        throw error;
      }
    }
  }

  /** Starts it on its port, empty: at first, or again after `kill`. */
  launch(): Promise<void> {
    const address = ["--bind", this.host, "--port", String(this.port), "--unixsocket", this.socketPath];
    const child = spawn(this.program, [...address, "--save", "", "--dir", this.directory, ...this.args]);
    this.child = child;
    return new Promise((resolve, reject) => {
      let output = "";
      const read = (chunk: Buffer): void => {
        output += chunk.toString();
        if (!/ready to accept connections/i.test(output)) return;
        child.stdout.off("data", read).resume();
        resolve();
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      child.on("error", reject);
      child.on("close", () => reject(new Error(`${this.program} did not start:\n${output}`)));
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
