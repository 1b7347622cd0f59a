import manifest from "../../../package.json" with { type: "json" };
import { loadChunk, loadLuaFile } from "../../../runtime/stdlib/index.js";
import { type Bytes, encodeUtf8, LuaError, LuaTable, type Vm } from "../../../runtime/vm/index.js";
import { usageError } from "../command-error.js";
import { CommandLine, describeOptions } from "../options.js";
import { RUNTIME_OPTIONS } from "../runtime-options.js";
import { argumentBytes } from "./argument-bytes.js";
import { bustedRunner } from "./busted-runner.js";
import { Output } from "./output.js";
import { errorText, runSteps, type Step } from "./steps.js";
import { openScriptRequest } from "./world.js";

const OPTIONS = {
  execute: { short: "e", value: "CODE", help: "run CODE" },
  library: { short: "l", value: "NAME", help: "require the module NAME" },
  interactive: { short: "i", help: "give a prompt afterwards" },
  jit: { short: "j", value: "off", help: "call jit.off() first" },
  "no-stream": { help: "as in resty: there is never a stream block" },
  ...RUNTIME_OPTIONS,
  version: { short: "v", help: "print the version" },
  "show-version": { short: "V", help: "the same" },
};

const HELP = `Usage: run-lua [options] [script.lua | -] [args]
       run-lua init DIR
       run-lua serve DIR | -c nginx.conf [options]
       run-lua test [paths] [options]
       run-lua check DIR | -c nginx.conf [options]
       run-lua debug [options]

Runs OpenResty's Lua. The script is a request, and can capture the locations of --handlers or -c.
With no script it reads standard input, or on a terminal gives a prompt. Each command has its own --help.

${describeOptions(OPTIONS)}`;

type ScriptCommandLine = CommandLine<keyof typeof OPTIONS>;

export async function run(args: string[]): Promise<number> {
  const line = new CommandLine(args, OPTIONS, { stopAtOperand: true });
  if (line.has("help") || line.has("version") || line.has("show-version")) {
    console.log(line.has("help") ? HELP : `${manifest.name} ${manifest.version}`);
    return 0;
  }
  const jit = line.last("jit") ?? "off";
  if (jit !== "off") throw usageError(`-j ${jit} is not supported: there are no LuaJIT traces to show`);

  const output = new Output();
  const request = await openScriptRequest(line, output, [bustedRunner(output)]);
  const { runtime } = request;
  try {
    const rawArgs = argumentBytes(args);
    const rawLine = new CommandLine(rawArgs, OPTIONS, { stopAtOperand: true });
    runtime.vm.globals.set("arg", argTable(rawArgs, rawLine.operands.length));

    const hasCode = line.operands.length > 0 || line.has("execute");
    const wantsPrompt = line.has("interactive") || (!hasCode && process.getBuiltinModule("node:tty").isatty(0));
    const steps = loadSteps(runtime.vm, rawLine, hasCode || wantsPrompt ? rawLine.operands : ["-"]);
    if (wantsPrompt) steps.push((await import("./prompt.js")).promptStep(runtime, output));
    return await runSteps(request, steps);
  } catch (error) {
    if (!(error instanceof LuaError)) throw error;
    output.log(`run-lua: ${errorText(runtime.vm, error.value)}\n`);
    return 1;
  } finally {
    request.close();
    runtime.close();
  }
}

/** As in `luajit`, the script's name is at 0, with all that came before it below. */
function argTable(args: readonly Bytes[], operandCount: number): LuaTable {
  const table = new LuaTable();
  const words = [encodeUtf8(process.argv[1]), ...args];
  words.forEach((word, position) => table.set(position - (words.length - operandCount), word));
  return table;
}

function loadSteps(vm: Vm, line: ScriptCommandLine, [script, ...args]: readonly Bytes[]): Step[] {
  const steps: Step[] = [];
  for (const { name, value } of line.given) {
    if (name === "execute") steps.push({ body: loadChunk(vm, value, "=(command line)"), args: [] });
    if (name === "jit") steps.unshift({ body: loadChunk(vm, "jit.off()", "=(command line)"), args: [] });
    if (name === "library") steps.push({ body: vm.globals.get("require"), args: [value] });
  }
  if (script !== undefined) steps.push({ body: loadLuaFile(vm, script === "-" ? undefined : script), args });
  return steps;
}
