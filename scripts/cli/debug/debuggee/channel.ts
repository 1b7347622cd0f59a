import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { writeAll } from "../../../../runtime/stdlib/io/descriptor.js";
import { encodeUtf8 } from "../../../../runtime/vm/index.js";
import { type DebuggeeMessage, type DebuggeeRequest, REPLY_DESCRIPTOR, REQUEST_DESCRIPTOR } from "../messages.js";

interface ReaderData {
  readonly descriptor: number;
  readonly port: MessagePort;
  /** How many requests it has posted. */
  readonly posted: Int32Array;
}

/** Runs from its text, so it may use nothing around it. */
function readerThread(): void {
  const threads = process.getBuiltinModule("node:worker_threads");
  const { descriptor, port, posted }: ReaderData = threads.workerData;
  const socket = new (process.getBuiltinModule("node:net").Socket)({ fd: descriptor });
  const lines = process.getBuiltinModule("node:readline").createInterface({ input: socket });
  lines.on("line", (line) => {
    const request: DebuggeeRequest = JSON.parse(line);
    port.postMessage(request);
    Atomics.add(posted, 0, 1);
    Atomics.notify(posted, 0);
    if (request.isNotice) socket.write(`${JSON.stringify({ id: request.id })}\n`);
  });
  lines.on("error", () => {});
  // The adapter wants no further line run, or has died. The main thread may be inside a call that never returns.
  socket.on("close", () => {
    let files: string[] = [];
    for (let latest; (latest = threads.receiveMessageOnPort(port));) files = latest.message;
    try {
      for (const file of files) process.getBuiltinModule("node:fs").rmSync(file, { force: true });
    } finally {
      process.kill(process.platform === "win32" ? process.pid : -process.pid, "SIGKILL");
    }
  });
}

/** The line to the adapter. A thread reads it, since this one must hear of requests while Lua runs or is stopped. */
export class Channel {
  private readonly posted = new Int32Array(new SharedArrayBuffer(4));
  private readonly port: MessagePort;
  private taken = 0;

  /** `onRequest` gets those that arrive while the event loop is idle. */
  constructor(onRequest: (request: DebuggeeRequest) => void) {
    const { port1, port2 } = new MessageChannel();
    const workerData: ReaderData = { descriptor: REQUEST_DESCRIPTOR, port: port2, posted: this.posted };
    const source = `const __name = (named) => named; (${readerThread.toString()})()`;
    new Worker(source, { eval: true, execArgv: [], workerData, transferList: [port2] }).unref();
    this.port = port1.on("message", (request) => {
      this.taken++;
      onRequest(request);
    });
    this.port.unref();
  }

  get hasRequests(): boolean {
    return Atomics.load(this.posted, 0) > this.taken;
  }

  /** Blocks the thread until there is one. */
  take(): DebuggeeRequest {
    while (!this.hasRequests) Atomics.wait(this.posted, 0, Math.min(this.taken, Atomics.load(this.posted, 0)));
    this.taken++;
    return receiveMessageOnPort(this.port)!.message;
  }

  /** The files that would keep the next run from starting, if this one is cut off. */
  removeAtEnd(files: readonly string[]): void {
    this.port.postMessage(files);
  }

  send(message: DebuggeeMessage): void {
    writeAll(REPLY_DESCRIPTOR, encodeUtf8(`${JSON.stringify(message)}\n`));
  }
}
