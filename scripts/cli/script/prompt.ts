import { createInterface } from "node:readline";
import type { Runtime } from "../../../runtime/request/runtime.js";
import { type Bytes, encodeUtf8, LuaError, type LuaFunction, nativeFunction } from "../../../runtime/vm/index.js";
import { toBytes, type Vm } from "../../../runtime/vm/index.js";
import type { Output } from "./output.js";
import { errorText, type Step } from "./steps.js";

/** The whole session is one light thread, so a connection or a thread from one line is still good on the next. */
const LOOP = `
local read, describe = ...
local print, xpcall, select, traceback, stderr = print, xpcall, select, debug.traceback, io.stderr
local function explain(value) return (traceback(describe(value), 2):gsub("\\n[^\\n]*\\n\\tprompt:.*", "")) end
local function show(first, ok, ...)
  if not ok then stderr:write(..., "\\n") elseif select("#", ...) >= first then print(select(first, ...)) end
end
for chunk, first in read do show(first, xpcall(chunk, explain)) end`;

type Chunk = [body: LuaFunction, firstResultToShow: number];

/** Reads chunks of Lua from standard input, a line at a time. */
class Prompt {
  private readonly terminal = createInterface({ input: process.stdin, output: process.stdout });
  private readonly lines = this.terminal[Symbol.asyncIterator]();
  private isClosed = false;
  private unfinished: Bytes = "";

  constructor(
    private readonly vm: Vm,
    private readonly output: Output,
  ) {
    this.terminal.on("close", () => (this.isClosed = true));
    this.terminal.on("SIGINT", () => {
      this.unfinished = "";
      this.terminal.write(null, { ctrl: true, name: "e" });
      this.terminal.write(null, { ctrl: true, name: "u" });
      this.showPrompt();
    });
  }

  /** The next chunk that compiles, or nothing at the end of the input. */
  async read(): Promise<Chunk | undefined> {
    this.setEditing(true);
    let chunk: Chunk | undefined;
    while (!chunk) {
      this.showPrompt();
      const { done, value } = await this.lines.next();
      if (done) break;
      chunk = this.compile(this.unfinished + encodeUtf8(value));
    }
    if (!chunk) this.output.write("\n");
    this.setEditing(false);
    return chunk;
  }

  private showPrompt(): void {
    // Drawing the prompt erases the line that the cursor is on.
    this.output.endLine();
    this.output.flush();
    this.terminal.setPrompt(this.unfinished ? ">> " : "> ");
    if (!this.isClosed) this.terminal.prompt(true);
  }

  /** While Lua runs the terminal is its own again, so that Ctrl-C stops even an endless loop. */
  private setEditing(editing: boolean): void {
    if (!this.isClosed && process.stdin.isTTY) process.stdin.setRawMode(editing);
  }

  private compile(source: Bytes): Chunk | undefined {
    this.unfinished = "";
    // The extra value prevents a tail call, whose errors would have no position.
    const expression = this.load(`return nil, ${source.replace(/^=/, "")}`);
    if (!(expression instanceof LuaError)) return [expression, 2];
    const statement = this.load(source);
    if (!(statement instanceof LuaError)) return [statement, 1];
    const endsEarly = [expression, statement].some(({ value }) => toBytes(value)?.endsWith("near '<eof>'"));
    if (endsEarly) this.unfinished = `${source}\n`;
    else this.output.log(`${errorText(this.vm, statement.value)}\n`);
    return undefined;
  }

  private load(source: Bytes): LuaFunction | LuaError {
    try {
      return this.vm.load(source, "=stdin");
    } catch (error) {
      if (error instanceof LuaError) return error;
      throw error;
    }
  }
}

export function promptStep(runtime: Runtime, output: Output): Step {
  const { vm } = runtime;
  let prompt: Prompt | undefined;
  const read = nativeFunction(() =>
    runtime.thread.suspend((resume) => void (prompt ??= new Prompt(vm, output)).read().then(resume)),
  );
  return { body: vm.load(LOOP, "=prompt"), args: [read, nativeFunction((value) => errorText(vm, value))] };
}
