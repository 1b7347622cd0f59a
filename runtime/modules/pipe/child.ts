import type { ChildProcess } from "node:child_process";
import { failure } from "../../ngx/failure.js";
import { perRuntime } from "../../request/per-runtime.js";
import type { Request, Resource } from "../../request/request.js";
import { ROOT_CONTEXT } from "../../scheduler/async-context.js";
import { describeSystemError, type SystemError } from "../../stdlib/system-error.js";
import type { Bytes, Results } from "../../vm/index.js";
import { launch, type Program } from "./launch.js";
import { ChildInput, ChildOutput, Waitable } from "./streams.js";

const EXITED = failure("exited");

/** The children that are still running. They end with their Lua world, and with the process. */
const runningIn = perRuntime((runtime) => {
  const running = new Set<Child>();
  const killAll = (): void => running.forEach((child) => child.release());
  process.on("exit", killAll);
  runtime.onClose(() => {
    process.off("exit", killAll);
    killAll();
  });
  return running;
});

/** A process of `ngx.pipe`. It is killed when the request that spawned it ends. */
export class Child implements Resource {
  readonly stdin: ChildInput;
  readonly stdout: ChildOutput;
  /** Absent when it is merged into `stdout`. */
  readonly stderr: ChildOutput | undefined;
  readonly exit: Waitable;
  /** It has been waited for, or released. */
  isClosed = false;
  private status: Results | undefined = undefined;

  /** Or the reason why not. */
  static spawn(request: Request, program: Program, bufferSize: number): Child | Bytes {
    const { runtime } = request;
    const { maxChildProcesses } = runtime.limits;
    if (runningIn(runtime).size >= maxChildProcesses)
      return `too many child processes: the limit is ${maxChildProcesses}`;
    try {
      const started = ROOT_CONTEXT.runInAsyncScope(launch, undefined, request, program);
      // A failure to start shows as the missing id, before the event says so too.
      started.on("error", () => {});
      if (started.pid === undefined) return "fork failed: too many processes or open files";
      return new Child(request.main, started, started.pid, bufferSize);
    } catch (error) {
      return `fork failed: ${describeSystemError(error)}`;
    }
  }

  private constructor(
    private readonly owner: Request,
    private readonly handle: ChildProcess,
    readonly pid: number,
    /** The most that `read_any` gives at once. */
    readonly bufferSize: number,
  ) {
    const { runtime } = owner;
    this.stdin = new ChildInput(runtime, handle.stdin!);
    this.stdout = new ChildOutput(runtime, handle.stdout!);
    this.stderr = handle.stderr ? new ChildOutput(runtime, handle.stderr) : undefined;
    this.exit = new Waitable(runtime);
    const running = runningIn(runtime).add(this);
    owner.hold(this);
    handle.once("exit", (code, signal) => {
      running.delete(this);
      // The end of a wait closes the streams, so their last bytes get a whole turn of the event loop first.
      setImmediate(() => setImmediate(() => this.exited(code, signal)));
    });
  }

  wait(): Results {
    if (this.isClosed) return EXITED;
    if (this.exit.isBusy) return failure("pipe busy waiting");
    if (this.status === undefined) return this.exit.suspend();
    this.release();
    return this.status;
  }

  kill(signal: number): Results {
    if (this.isClosed || !this.isRunning) return EXITED;
    try {
      return process.kill(this.pid, signal);
    } catch (error) {
      const { code } = error as SystemError;
      if (code === "ESRCH") return EXITED;
      return failure(code === "EPERM" ? describeSystemError(error) : "invalid signal");
    }
  }

  release(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.owner.letGo(this);
    if (this.isRunning) this.handle.kill("SIGKILL");
    for (const stream of [this.stdin, this.stdout, this.stderr]) stream?.close("closed");
    this.exit.finish(this.status ?? EXITED);
  }

  releaseIfUnattended(): void {
    if (![this.stdin, this.stdout, this.stderr, this.exit].some((part) => part?.isBusy)) this.release();
  }

  private get isRunning(): boolean {
    return this.handle.exitCode === null && this.handle.signalCode === null;
  }

  private exited(code: number | null, signal: NodeJS.Signals | null): void {
    const { signals } = process.getBuiltinModule("node:os").constants;
    this.status = signal ? [false, "signal", signals[signal]] : [code === 0, "exit", code ?? 0];
    if (this.exit.isBusy) this.release();
  }
}
