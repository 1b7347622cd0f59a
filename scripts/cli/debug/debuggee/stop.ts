import type { DebugProtocol } from "@vscode/debugprotocol";
import { decodeUtf8, nestedStack, type StackLevel } from "../../../../runtime/vm/index.js";
import { RequestError } from "../messages.js";
import type { Context } from "./evaluate.js";
import { Handles } from "./handles.js";
import { isTestFramework, type Sources } from "./sources.js";
import { Step, type StepKind } from "./step.js";
import type { Thread } from "./threads.js";
import { Variables } from "./variables.js";

/** Why the program stops, and where. */
export interface Cause {
  readonly reason: "entry" | "breakpoint" | "step" | "pause" | "exception";
  readonly thread: Thread;
  /** The thread's calls, innermost first. */
  readonly stack: readonly StackLevel[];
  readonly hitBreakpointIds?: number[];
  readonly error?: { readonly message: string; readonly isCaught: boolean };
}

const isShown = ({ closure }: StackLevel): boolean => !!closure && !isTestFramework(closure.prototype!.bytecode);

/** The program while it stands still. */
export class Stop {
  readonly threads: readonly Thread[];
  private readonly frames = new Handles<Required<Context>>("frame");
  private readonly variables: Variables;

  constructor(
    readonly cause: Cause,
    others: readonly Thread[],
    private readonly sources: Sources,
  ) {
    this.threads = others.includes(cause.thread) ? others : [cause.thread, ...others];
    this.variables = new Variables(sources);
  }

  step(kind: StepKind, threadId: number): Step {
    const thread = this.threadOf(threadId);
    const stack = this.stackOf(thread);
    // At an error the framework's calls may be on top, and the step is from the call that the user sees.
    return new Step(kind, thread, stack.slice(Math.max(0, stack.findIndex(isShown))));
  }

  /** The body of the response to one of the protocol's requests. */
  inspect(command: string, args: never): object {
    switch (command) {
      case "stackTrace":
        return this.stackTrace(args);
      case "scopes":
        return { scopes: this.variables.scopes(this.frames.get((args as DebugProtocol.ScopesArguments).frameId)) };
      case "variables":
        return { variables: this.variables.list(args) };
      case "setVariable":
        return this.variables.set(args);
      case "evaluate":
        return this.evaluate(args);
      case "exceptionInfo":
        return this.exceptionInfo();
      default:
        throw new RequestError(`the request "${command}" is not supported`);
    }
  }

  private threadOf(threadId: number): Thread {
    const thread = this.threads.find(({ id }) => id === threadId);
    if (thread === undefined) throw new RequestError(`there is no thread ${threadId}`);
    return thread;
  }

  private stackOf(thread: Thread): readonly StackLevel[] {
    return thread === this.cause.thread ? this.cause.stack : nestedStack(thread.coroutine);
  }

  private stackTrace({ threadId, startFrame = 0, levels }: DebugProtocol.StackTraceArguments): object {
    const thread = this.threadOf(threadId);
    const stack = this.stackOf(thread).filter(isShown);
    const page = stack.slice(startFrame, levels ? startFrame + levels : undefined);
    return { stackFrames: page.map((level) => this.frameOf(thread, level)), totalFrames: stack.length };
  }

  private frameOf(thread: Thread, level: StackLevel): DebugProtocol.StackFrame {
    const { bytecode } = level.closure!.prototype!;
    const origin = this.sources.originOf(bytecode);
    const anonymous = `function <${this.sources.placeOf(bytecode, bytecode.firstLine)}>`;
    const name = level.name?.name;
    return {
      id: this.frames.add({ thread, level }),
      name: bytecode.firstLine === 0 ? "main chunk" : name && name[0] !== "(" ? decodeUtf8(name) : anonymous,
      source: origin && this.sources.describe(origin),
      line: level.line + (origin?.offset ?? 0),
      column: 1,
    };
  }

  private evaluate({ expression, frameId, context: use }: DebugProtocol.EvaluateArguments): object {
    if (typeof expression !== "string") throw new RequestError("evaluate needs an expression");
    const context = frameId === undefined ? { thread: this.cause.thread } : this.frames.get(frameId);
    const { value, ...rest } = this.variables.evaluate(expression, context, use === "repl" || use === "clipboard");
    return { result: value, ...rest };
  }

  private exceptionInfo(): DebugProtocol.ExceptionInfoResponse["body"] {
    const { error } = this.cause;
    if (error === undefined) throw new RequestError("the program did not stop at an error");
    return { exceptionId: "Lua error", description: error.message, breakMode: error.isCaught ? "always" : "unhandled" };
  }
}
