import { DebugClient } from "@vscode/debugadapter-testsupport";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join, relative } from "node:path";
import type { Readable, Writable } from "node:stream";
import { onTestFinished } from "vitest";
import { RUN_LUA } from "../../../support/command.js";
import { type Files, folderWith } from "../../../support/folder.js";

type Wanted = number | DebugProtocol.SourceBreakpoint;

/** Does through the protocol's own test client what a user does in an editor. */
export class Editor extends DebugClient {
  readonly output = { stdout: "", stderr: "", console: "" };
  /** Those of the latest stop. */
  threadId = 0;
  frames: DebugProtocol.StackFrame[] = [];
  stopEvent!: DebugProtocol.StoppedEvent["body"];
  private readonly stops: DebugProtocol.StoppedEvent["body"][] = [];
  private exitCode: number | undefined;
  private isTerminated = false;

  constructor(
    readonly folder: string,
    input: Readable,
    output: Writable,
  ) {
    super("", "", "run-lua");
    this.connect(input, output);
    this.on("output", ({ body }) => (this.output[body.category as "stdout"] += body.output));
    this.on("stopped", ({ body }) => this.stops.push(body));
    this.on("exited", ({ body }) => (this.exitCode = body.exitCode));
    this.on("terminated", () => (this.isTerminated = true));
    for (const name of ["output", "stopped", "terminated"]) this.on(name, () => this.emit("news"));
  }

  async begin(configuration: object, breakpoints: Record<string, Wanted[]> = {}, filters = ["uncaught"]) {
    await Promise.all([once(this, "initialized"), this.initializeRequest()]);
    await this.launchRequest({ cwd: this.folder, ...configuration } as object);
    for (const [file, wanted] of Object.entries(breakpoints)) await this.breakAt(file, ...wanted);
    await this.setExceptionBreakpointsRequest({ filters });
    await this.configurationDoneRequest();
  }

  async breakAt(file: string, ...wanted: Wanted[]) {
    const breakpoints = wanted.map((one) => (typeof one === "number" ? { line: one } : one));
    const source = { path: join(this.folder, file) };
    return (await this.setBreakpointsRequest({ source, breakpoints })).body.breakpoints;
  }

  /** Waits for the next stop, and gives its reason and place, as in "step main.lua:3". */
  async stopped() {
    this.stopEvent = await this.until(() => this.stops.shift(), "a stop");
    this.threadId = this.stopEvent.threadId!;
    this.frames = (await this.stackTraceRequest({ threadId: this.threadId })).body.stackFrames;
    return [this.stopEvent.reason, ...this.frames.slice(0, 1).map((frame) => this.placeOf(frame))].join(" ");
  }

  async go(command: "continue" | "next" | "stepIn" | "stepOut" | "pause") {
    await this.send(command, { threadId: this.threadId });
    return this.stopped();
  }

  resume() {
    return this.continueRequest({ threadId: this.threadId });
  }

  /** Waits for the end, which no further stop may come before, and gives the exit status. */
  async exited() {
    await this.until(() => this.isTerminated || this.stops[0], "the end");
    if (this.stops.length > 0) throw new Error(`it has not ended: ${await this.stopped()}`);
    return this.exitCode;
  }

  async finish() {
    await this.resume();
    return this.exited();
  }

  printed(pattern: RegExp) {
    return this.until(() => pattern.exec(Object.values(this.output).join("\n")), String(pattern));
  }

  async url() {
    return (await this.printed(/Listening on (\S+)\n/))[1];
  }

  async stackOf(threadId = this.threadId) {
    const { stackFrames } = (await this.stackTraceRequest({ threadId })).body;
    return stackFrames.map((frame) => `${frame.name} ${this.placeOf(frame)}`);
  }

  async threads() {
    return (await this.threadsRequest()).body.threads;
  }

  async value(expression: string, frameId = this.frames[0]?.id) {
    return (await this.evaluateRequest({ expression, frameId, context: "watch" })).body.result;
  }

  /** The reference of a scope, or of what the further names lead to in it. */
  async reference([scope, ...names]: string[], frameId = this.frames[0].id) {
    const { scopes } = (await this.scopesRequest({ frameId })).body;
    let { variablesReference } = scopes.find(({ name }) => name === scope)!;
    for (const name of names) {
      ({ variablesReference } = (await this.children(variablesReference)).find((child) => child.name === name)!);
    }
    return variablesReference;
  }

  async children(variablesReference: number, page: Partial<DebugProtocol.VariablesArguments> = {}) {
    return (await this.variablesRequest({ variablesReference, ...page })).body.variables;
  }

  async variables(path: string[], frameId?: number) {
    const children = await this.children(await this.reference(path, frameId));
    return Object.fromEntries(children.map(({ name, value }) => [name, value]));
  }

  async assign(path: string[], name: string, value: string) {
    return (await this.setVariableRequest({ variablesReference: await this.reference(path), name, value })).body.value;
  }

  private placeOf({ source, line }: DebugProtocol.StackFrame) {
    return `${source?.path ? relative(this.folder, source.path) : source?.name}:${line}`;
  }

  private async until<T>(look: () => T, what: string): Promise<NonNullable<T>> {
    for (;;) {
      const found = look();
      if (found) return found;
      if (this.isTerminated) throw new Error(`it ended without ${what}:\n${Object.values(this.output).join("")}`);
      await once(this, "news");
    }
  }
}

/** Starts `run-lua debug` on standard input and output, for a new folder. */
export function openEditor(files: Files = {}) {
  const folder = folderWith(files);
  const adapter = spawn(process.execPath, [RUN_LUA, "debug"], { stdio: ["pipe", "pipe", "inherit"] });
  const adapterEnded = once(adapter, "exit");
  onTestFinished(async () => {
    adapter.kill("SIGKILL");
    await adapterEnded;
  });
  return Object.assign(new Editor(folder, adapter.stdout, adapter.stdin), { adapter, adapterEnded });
}

export async function debug(files: Files, ...how: Parameters<Editor["begin"]>) {
  const editor = openEditor(files);
  await editor.begin(...how);
  return editor;
}

/** Each argument is a line, so that a test can count them. */
export const lines = (...texts: string[]) => `${texts.join("\n")}\n`;

export const debugScript = (source: string, breakpoints: Wanted[] = [], filters?: string[]) =>
  debug({ "main.lua": source }, { program: "main.lua" }, { "main.lua": breakpoints }, filters);
