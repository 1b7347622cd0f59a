import type { Request } from "../../../runtime/request/request.js";
import { currentHook, encodeUtf8, LuaError, type LuaTable, rawToString } from "../../../runtime/vm/index.js";
import { type Bytes, setHook, type Vm } from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { luaFilesUnder } from "../lua-files.js";
import type { Output } from "../script/output.js";
import type { Settings } from "./busted-file.js";
import { coverageTable, lcovOf } from "./coverage-report.js";
import { Coverage } from "./coverage.js";
import { findSpecFiles } from "./discovery.js";
import { runOptions, type TestCommandLine } from "./options.js";
import { openReports, ownsStandardOutput } from "./report/formats.js";
import { isProblem, Recorder } from "./report/recorder.js";
import { saveReport } from "./report/save.js";
import { runSpecFiles } from "./session.js";

const DEFAULT_LPATH = "./src/?.lua;./src/?/?.lua;./src/?/init.lua";

type OpenRequest = () => Promise<Request>;

/** For what is no part of a report. */
interface Messages {
  readonly write: (bytes: Bytes) => void;
  readonly warn: (message: string) => void;
}

/** Runs the specs that the settings select, in the request that `open` makes. It resolves to the exit status. */
export async function runSpecs({ line, warnings }: Settings, output: Output, open: OpenRequest): Promise<number> {
  const warn = (message: string) => output.log(encodeUtf8(`run-lua: ${message}\n`));
  warnings.forEach(warn);
  const messages = { write: ownsStandardOutput(line) ? output.log.bind(output) : output.writeDirectly, warn };
  const recorder = new Recorder(openReports(line, output, warn), messages.write);
  output.diversion = (bytes) => recorder.print(bytes);
  try {
    return await runTests(line, recorder, messages, open);
  } catch (error) {
    if (error instanceof CommandError) recorder.abort(encodeUtf8(error.message));
    if (!(error instanceof LuaError)) throw error;
    recorder.abort(rawToString(error.value));
    output.log(`run-lua: ${rawToString(error.value)}\n`);
    return 1;
  } finally {
    output.flush();
  }
}

async function runTests(
  line: TestCommandLine,
  recorder: Recorder,
  messages: Messages,
  open: OpenRequest,
): Promise<number> {
  const seed = line.integer("seed", 0, 2 ** 31 - 1) ?? Math.floor(Math.random() * 2 ** 31);
  const timeout = line.integer("timeout", 0, 2 ** 31 - 1) ?? 0;
  const options = runOptions(line, seed);
  // The hook is set first, to see the modules that `init_by_lua` loads.
  const coverage = line.has("coverage") || line.has("lcov") ? new Coverage() : undefined;
  setHook(coverage);
  const request = await open();
  const { runtime } = request;
  try {
    const files = findSpecFiles(line, runtime.vm, messages.warn);
    prependPath(runtime.vm, line.has("lpath") ? line.all("lpath").join(";") : DEFAULT_LPATH);
    if (line.has("shuffle")) recorder.print(`Shuffled with --seed ${seed}\n`);
    await runSpecFiles(request, { files, options, timeout, recorder });
    if (recorder.results.length === 0) throw new CommandError(`no test was selected in ${files.length} spec file(s)`);
    recorder.finish();
    if (coverage && currentHook() !== coverage) messages.warn("coverage is incomplete: a spec called debug.sethook");
    if (coverage) reportCoverage(coverage, line, files, messages);
    return recorder.results.some(isProblem) ? 1 : 0;
  } finally {
    request.close();
  }
}

function prependPath(vm: Vm, path: string): void {
  const library = vm.globals.get("package") as LuaTable;
  library.set("path", `${encodeUtf8(path.replace(/;+$/, ""))};${rawToString(library.get("path"))}`);
}

function reportCoverage(coverage: Coverage, line: TestCommandLine, specs: readonly string[], messages: Messages): void {
  const results = coverage.results(line.all("handlers").flatMap(luaFilesUnder), [...specs, ...line.all("helper")]);
  messages.write(encodeUtf8(`\n${coverageTable(results)}`));
  saveReport("the coverage", line.last("lcov") ?? "lcov.info", lcovOf(results));
}
