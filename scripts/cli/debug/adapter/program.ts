import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { createInterface } from "node:readline";
import type { Duplex, Readable } from "node:stream";
import { type DebuggeeMessage, type DebuggeeRequest, RequestError } from "../messages.js";
import { REPLY_DESCRIPTOR, REQUEST_DESCRIPTOR } from "../messages.js";
import type { Launch } from "./launch.js";

/** How long a server has to stop by itself, and what the program started has to let go of its output. */
const GRACE_MS = 1000;

export interface ProgramEvents {
  /** A promise holds back further output. */
  output(category: "stdout" | "stderr", text: string): Promise<unknown> | undefined;
  event(name: string, body: unknown): void;
}

/** The debuggee's process. With one of its own, nothing that it writes can get into the protocol. */
export class Program {
  /** Resolves to the exit status, once all output has been passed on. */
  readonly ended: Promise<number>;
  private readonly child: ChildProcess;
  private readonly requests: Duplex;
  private readonly pending = new Map<number, (reply: { body?: unknown; error?: string }) => void>();
  private lastId = 0;
  private isStopped = false;
  private hasExited = false;

  constructor(
    { args, cwd, env }: Launch,
    private readonly events: ProgramEvents,
  ) {
    // It leads a process group, so that what it starts can be ended with it.
    this.child = spawn(process.execPath, [process.argv[1], "--debuggee", ...args], {
      cwd,
      env,
      detached: true,
      stdio: ["ignore", "pipe", "pipe", "pipe", "pipe"],
      windowsHide: true,
    });
    this.requests = this.child.stdio[REQUEST_DESCRIPTOR] as Duplex;
    for (const input of [this.requests, this.child.stdio[REPLY_DESCRIPTOR] as Readable]) this.readMessages(input);
    for (const category of ["stdout", "stderr"] as const) this.passOutput(category);
    this.ended = this.waitForEnd();
  }

  /** Rejects with a RequestError. */
  request<Body>(command: string, args: unknown, isNotice = false): Promise<Body> {
    if (this.hasExited) return Promise.reject(new RequestError("the program has ended"));
    const request: DebuggeeRequest = { id: ++this.lastId, command, args, isNotice };
    this.requests.write(`${JSON.stringify(request)}\n`);
    return new Promise((resolve, reject) =>
      this.pending.set(request.id, ({ body, error }) =>
        error === undefined ? resolve(body as Body) : reject(new RequestError(error)),
      ),
    );
  }

  /** A program that has ended needs no notice. */
  async notify(command: string, args: unknown): Promise<void> {
    await this.request(command, args, true).catch(() => {});
  }

  /** One that is stopped runs no further line. One that runs is asked first, so that a server can end in order. */
  async end(): Promise<void> {
    if (!this.hasExited && !this.isStopped) this.signal("SIGTERM");
    // The debuggee kills itself when its requests end.
    const cutOff = setTimeout(() => this.requests.end(), this.isStopped ? 0 : GRACE_MS);
    const lastResort = setTimeout(() => this.hasExited || this.signal("SIGKILL"), 5 * GRACE_MS);
    await this.ended;
    clearTimeout(cutOff);
    clearTimeout(lastResort);
  }

  private signal(signal: NodeJS.Signals): void {
    try {
      process.kill(-this.child.pid!, signal);
    } catch {
      // The group is gone, or the system has none.
      this.child.kill(signal);
    }
  }

  private readMessages(input: Readable): void {
    const lines = createInterface({ input });
    // The end of the process says all that a broken pipe could.
    lines.on("error", () => {});
    input.on("error", () => {});
    // Output that was written before a message is read in the same turn at the latest, and goes first.
    lines.on("line", (line) => setImmediate(() => this.receive(line)));
  }

  private receive(line: string): void {
    let message: DebuggeeMessage;
    try {
      message = JSON.parse(line);
    } catch {
      // The process was killed while it wrote this.
      return;
    }
    if ("event" in message) {
      if (message.event === "stopped") this.isStopped = true;
      return this.events.event(message.event, message.body);
    }
    this.isStopped = message.isStopped ?? this.isStopped;
    this.pending.get(message.id)?.(message);
    this.pending.delete(message.id);
  }

  private passOutput(category: "stdout" | "stderr"): void {
    const stream = this.child[category]!;
    stream.setEncoding("utf8").on("data", (text: string) => {
      const taken = this.events.output(category, text);
      if (taken === undefined || this.hasExited) return;
      stream.pause();
      void taken.then(() => stream.resume());
    });
  }

  private async waitForEnd(): Promise<number> {
    const { child } = this;
    const closed = new Promise((resolve) => child.on("close", resolve));
    const status = await new Promise<number>((resolve) => {
      child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
      child.on("error", ({ message }) => {
        this.events.output("stderr", `run-lua: cannot start the program: ${message}\n`);
        resolve(1);
      });
    });
    this.hasExited = true;
    if (child.pid !== undefined) this.signal("SIGKILL");
    const deadline = setTimeout(() => child.stdio.forEach((stream) => stream?.destroy()), GRACE_MS);
    await closed;
    clearTimeout(deadline);
    await new Promise(setImmediate);
    for (const answer of this.pending.values()) answer({ error: "the program has ended" });
    return status;
  }
}
