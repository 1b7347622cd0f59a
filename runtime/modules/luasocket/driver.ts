import type { MessagePort, Worker } from "node:worker_threads";
import type { Runtime } from "../../request/runtime.js";
import { Finalizers } from "../../stdlib/memory/finalizers.js";
import { describeSystemError } from "../../stdlib/system-error.js";
import { type Bytes, chargeFor, checkNumber, checkString, checkTable, functionTable } from "../../vm/index.js";
import { luaError, LuaTable, type LuaValue, NONE, optNumber, type Results, tick, Userdata } from "../../vm/index.js";
import { type Answer, type Question, type Scalar, socketThread, type ThreadData } from "./socket-thread.js";

/** Where LuaSocket has words of its own, or those of `gai_strerror`. */
const PROBLEMS: Partial<Record<string, Bytes>> = {
  EACCES: "permission denied",
  EADDRINUSE: "address already in use",
  EAI_ADDRFAMILY: "address family for hostname not supported",
  EAI_AGAIN: "temporary failure in name resolution",
  EAI_FAIL: "non-recoverable failure in name resolution",
  ECONNABORTED: "closed",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "closed",
  ENOTCONN: "Transport endpoint is not connected",
  ENOTFOUND: "host or service not provided, or not known",
  EPIPE: "closed",
  ETIMEDOUT: "timeout",
};

const START_TIMEOUT = 60_000;

const threads = () => process.getBuiltinModule("node:worker_threads");

/** Asks the socket thread, and blocks this one until it answers. */
class Channel {
  private readonly thread: Worker;
  private readonly port: MessagePort;
  private readonly answered = new Int32Array(new SharedArrayBuffer(4));
  private serial = 0;

  constructor() {
    const { port1, port2 } = new (threads().MessageChannel)();
    const workerData: ThreadData = { port: port2, answered: this.answered };
    // A bundler that keeps functions' names wraps each in a call of its own helper.
    const source = `const __name = (named) => named; (${socketThread.toString()})()`;
    this.thread = new (threads().Worker)(source, { eval: true, execArgv: [], workerData, transferList: [port2] });
    this.thread.unref();
    this.port = port1;
    // Its "error" event could come only after a question had blocked this thread for ever.
    if (Atomics.wait(this.answered, 0, 0, START_TIMEOUT) === "timed-out") {
      void this.thread.on("error", () => {}).terminate();
      throw luaError("the thread for LuaSocket's sockets did not start");
    }
  }

  ask(operation: string, timeout: number, args: Question["args"]): Answer {
    const serial = ++this.serial;
    this.port.postMessage({ serial, operation, timeout, args } satisfies Question);
    for (;;) {
      const count = Atomics.load(this.answered, 0);
      const answer = threads().receiveMessageOnPort(this.port)?.message as Answer | undefined;
      if (answer?.serial === serial) return answer;
      if (answer === undefined) Atomics.wait(this.answered, 0, count);
    }
  }

  close(): void {
    void this.thread.terminate();
  }
}

const plain = (value: LuaValue): Scalar | Scalar[] =>
  value instanceof LuaTable ? (value.array.slice(0, value.length) as Scalar[]) : (value as Scalar);

/** What lua-lib/socket/core.lua is built on. lua-lib/socket/core/object.lua declares its type. */
export function openDriver(runtime: Runtime): LuaTable {
  const finalizers = new Finalizers();
  const openIds = new Set<number>();
  let channel: Channel | undefined;
  let lastId = 2;
  runtime.onClose(() => {
    openIds.clear();
    channel?.close();
    channel = undefined;
  });

  function ask(operation: Bytes, seconds: number, args: Question["args"]): Results {
    // A question costs about as much as this many loop iterations.
    tick(1000);
    const { values, failure } = (channel ??= new Channel()).ask(operation, seconds * 1000, args);
    if (values) return [true, ...values.map((value) => (typeof value === "string" ? chargeFor(value) : value))];
    const { code, message } = failure!;
    return [undefined, PROBLEMS[code] ?? describeSystemError(Object.assign(new Error(message), { code, errno: 0 }))];
  }

  function close(id: number): Results {
    if (openIds.delete(id)) channel?.ask("close", Infinity, [id]);
    return NONE;
  }

  /** Made apart from any scope that holds the socket itself. */
  const closer = (id: number) => ({ isNeeded: () => openIds.has(id), run: () => void close(id) });

  return functionTable({
    ask: (operation, seconds, ...args) =>
      ask(checkString(operation, 1), optNumber(seconds, 2, Infinity), args.map(plain)),
    create(metatable) {
      const id = ++lastId;
      const socket = new Userdata(id, checkTable(metatable, 1));
      openIds.add(id);
      finalizers.watch(socket, closer(id));
      return [socket, id];
    },
    close: (id) => close(checkNumber(id, 1)),
    gettime: () => wallTime() / 1000,
    sleep(seconds) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, checkNumber(seconds, 1) * 1000 || 0);
      return NONE;
    },
  });
}

/** `Date.now()` with a fraction. The finer clock does not follow a change of the system's time. */
function wallTime(): number {
  const [fine, coarse] = [performance.timeOrigin + performance.now(), Date.now()];
  return Math.abs(fine - coarse) < 1000 ? fine : coarse;
}
