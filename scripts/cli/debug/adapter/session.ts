import { DebugSession, Event, Response } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { resolve } from "node:path";
import type { Readable, Writable } from "node:stream";
import { type FileBreakpoints, RequestError, WORKER_THREAD } from "../messages.js";
import { CAPABILITIES, ERROR_FILTERS } from "./capabilities.js";
import { type Launch, readLaunch, unknownKeys } from "./launch.js";
import { placeBreakpoints } from "./placement.js";
import { Program } from "./program.js";

/** The debuggee answers these as they are. */
const PASSED_ON = [
  ...["continue", "next", "stepIn", "stepOut", "pause"],
  ...["scopes", "variables", "setVariable", "evaluate", "exceptionInfo", "source"],
];

/** One editor's conversation, about one run of one program. */
export class Session extends DebugSession {
  /** Resolves when the editor has gone, and the program with it. */
  readonly ended: Promise<void>;
  private markEnded!: () => void;
  private launch: Launch | undefined;
  private isConfigured = false;
  private program: Program | undefined;
  /** Kept for the program's start. */
  private readonly files = new Map<string, FileBreakpoints>();
  private errorFilters: readonly string[] = ["uncaught"];
  private lastBreakpointId = 0;
  private drained: Promise<void> | undefined;

  constructor(
    input: Readable,
    private readonly output: Writable,
  ) {
    super();
    this.ended = new Promise((resolve) => (this.markEnded = resolve));
    this.setDebuggerLinesStartAt1(true);
    this.setDebuggerColumnsStartAt1(true);
    this.on("error", ({ body }: Event & { body: string }) => console.error(`run-lua: ${body}`));
    input.on("end", () => this.shutdown());
    this.start(input, output);
  }

  /** The library calls it when a stream closes or fails. */
  override shutdown(): void {
    this.launch = undefined;
    const programEnded = this.program?.end() ?? Promise.resolve();
    void programEnded.then(this.markEnded);
  }

  /** The library would answer any request that it knows with an empty success. */
  protected override dispatchRequest(request: DebugProtocol.Request): void {
    if (request.command !== "initialize") return void this.respond(request);
    if (request.arguments?.pathFormat === "uri") return this.refuse(request, 'pathFormat "uri" is not supported');
    super.dispatchRequest({ ...request, arguments: { ...request.arguments, pathFormat: "path" } });
  }

  protected override initializeRequest(response: DebugProtocol.InitializeResponse): void {
    this.sendResponse({ ...response, body: CAPABILITIES } as DebugProtocol.InitializeResponse);
    this.sendEvent(new Event("initialized"));
  }

  private async respond(request: DebugProtocol.Request): Promise<void> {
    const response: DebugProtocol.Response = new Response(request);
    try {
      response.body = await this.answer(request.command, (request.arguments ?? {}) as never);
      this.sendResponse(response);
    } catch (error) {
      this.refuse(request, (error as Error).message);
    }
    if (request.command === "disconnect") this.output.write("", () => this.shutdown());
  }

  /** The library's own way takes the braces in a message for a template's. */
  private refuse(request: DebugProtocol.Request, message: string): void {
    const showUser = request.command === "launch" || request.command === "attach";
    const error = { id: 1, format: "{_message}", variables: { _message: message }, showUser };
    this.sendResponse({ ...new Response(request), success: false, message, body: { error } });
  }

  private answer(command: string, args: never): unknown {
    switch (command) {
      case "launch":
        return this.prepare(args);
      case "configurationDone":
        this.isConfigured = true;
        return this.startWhenReady();
      case "setBreakpoints":
        return this.setBreakpoints(args);
      case "setExceptionBreakpoints":
        return this.setErrorFilters(args);
      case "threads":
        return this.program?.request(command, args).catch(() => ({ threads: [] })) ?? { threads: [WORKER_THREAD] };
      case "stackTrace":
        return this.stackTrace(args);
      case "terminate":
      case "disconnect":
        return this.terminate();
      default:
        if (!PASSED_ON.includes(command)) throw new RequestError(`the request "${command}" is not supported`);
        return this.runningProgram.request(command, args);
    }
  }

  private get runningProgram(): Program {
    if (this.program === undefined) throw new RequestError("no program has been started");
    return this.program;
  }

  private prepare(configuration: Record<string, unknown>): void {
    if (this.launch ?? this.program) throw new RequestError("cannot launch: this session has its program already");
    for (const key of unknownKeys(configuration)) {
      this.sendEvent(new Event("output", { category: "console", output: `The setting "${key}" is not supported.\n` }));
    }
    this.launch = readLaunch(configuration);
    this.startWhenReady();
  }

  /** Editors send `launch` and `configurationDone` in either order. */
  private startWhenReady(): void {
    const { launch } = this;
    if (launch === undefined || !this.isConfigured || this.program !== undefined) return;
    const program = (this.program = new Program(launch, {
      output: (category, output) => this.sendOutput(category, output),
      event: (name, body) => this.sendEvent(new Event(name, body)),
    }));
    for (const file of this.files.values()) void program.notify("setBreakpoints", file);
    void program.notify("setErrorFilters", this.errorFilters);
    void program.notify("start", { stopOnEntry: launch.stopOnEntry, noDebug: launch.noDebug });
    void program.ended.then((exitCode) => {
      this.sendEvent(new Event("exited", { exitCode }));
      this.sendEvent(new Event("terminated"));
    });
  }

  private sendOutput(category: string, output: string): Promise<void> | undefined {
    this.sendEvent(new Event("output", { category, output }));
    if (!this.output.writableNeedDrain) return undefined;
    return (this.drained ??= new Promise((resolve) =>
      this.output.once("drain", () => resolve((this.drained = undefined))),
    ));
  }

  private async terminate(): Promise<void> {
    this.launch = undefined;
    if (this.program === undefined) this.sendEvent(new Event("terminated"));
    await this.program?.end();
  }

  private async setBreakpoints({ source, breakpoints = [] }: DebugProtocol.SetBreakpointsArguments): Promise<object> {
    if (typeof source?.path !== "string") throw new RequestError("a breakpoint can be set only in a file");
    const path = resolve(this.launch?.cwd ?? "", source.path);
    const wanted = breakpoints.map((breakpoint) => ({
      ...breakpoint,
      id: ++this.lastBreakpointId,
      line: this.convertClientLineToDebugger(breakpoint.line),
    }));
    const placements = placeBreakpoints(path, wanted);
    const file = { path, breakpoints: placements.filter((placement) => "line" in placement) };
    this.files.set(path, file);
    await this.program?.notify("setBreakpoints", file);
    return {
      breakpoints: placements.map(({ id, ...placement }, index) =>
        "line" in placement
          ? { id, verified: true, source, line: this.convertDebuggerLineToClient(placement.line) }
          : { id, verified: false, source, line: breakpoints[index].line, message: placement.problem },
      ),
    };
  }

  private async setErrorFilters({ filters = [] }: DebugProtocol.SetExceptionBreakpointsArguments): Promise<void> {
    const unknown = filters.find((name) => !ERROR_FILTERS.some(({ filter }) => filter === name));
    if (unknown !== undefined) throw new RequestError(`the error filters are "uncaught" and "all", not "${unknown}"`);
    this.errorFilters = filters;
    await this.program?.notify("setErrorFilters", filters);
  }

  private async stackTrace(args: DebugProtocol.StackTraceArguments): Promise<object> {
    const body = await this.runningProgram.request<DebugProtocol.StackTraceResponse["body"]>("stackTrace", args);
    for (const frame of body.stackFrames) {
      frame.line = this.convertDebuggerLineToClient(frame.line);
      frame.column = this.convertDebuggerColumnToClient(frame.column);
    }
    return body;
  }
}
