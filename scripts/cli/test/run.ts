import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Request } from "../../../runtime/request/request.js";
import { currentHook, encodeUtf8, LuaError, type LuaTable, rawToString } from "../../../runtime/vm/index.js";
import { setHook, type Vm } from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { luaFilesUnder } from "../lua-files.js";
import type { Output } from "../script/output.js";
import { withBustedFile } from "./busted-file.js";
import { coverageTable, lcovOf } from "./coverage-report.js";
import { Coverage } from "./coverage.js";
import { findSpecFiles } from "./discovery.js";
import { runOptions, type TestCommandLine } from "./options.js";
import { Reporter } from "./reporter.js";
import { runSpecFiles } from "./session.js";

const DEFAULT_LPATH = "./src/?.lua;./src/?/?.lua;./src/?/init.lua";

type OpenRequest = () => Promise<Request>;

/** Runs the specs that the options select, in the request that `open` makes. It resolves to the exit status. */
export async function runSpecs(line: TestCommandLine, output: Output, open: OpenRequest): Promise<number> {
  const warn = (message: string) => output.log(encodeUtf8(`run-lua: ${message}\n`));
  try {
    return await runTests(withBustedFile(line, warn), output, open, warn);
  } catch (error) {
    if (!(error instanceof LuaError)) throw error;
    output.log(`run-lua: ${rawToString(error.value)}\n`);
    return 1;
  } finally {
    output.flush();
  }
}

async function runTests(
  line: TestCommandLine,
  output: Output,
  open: OpenRequest,
  warn: (message: string) => void,
): Promise<number> {
  const seed = line.integer("seed", 0, 2 ** 31 - 1) ?? Math.floor(Math.random() * 2 ** 31);
  const options = runOptions(line, seed);
  // The hook is set first, to see the modules that `init_by_lua` loads.
  const coverage = line.has("coverage") || line.has("lcov") ? new Coverage() : undefined;
  setHook(coverage);
  const request = await open();
  const { runtime } = request;
  try {
    const files = findSpecFiles(line, runtime.vm, warn);
    prependPath(runtime.vm, line.has("lpath") ? line.all("lpath").join(";") : DEFAULT_LPATH);
    const colour = process.getBuiltinModule("node:tty").isatty(1) && !process.env.NO_COLOR;
    const reporter = new Reporter(output.write, { verbose: line.has("verbose"), colour });
    if (line.has("shuffle")) output.write(`Shuffled with --seed ${seed}\n`);
    const start = performance.now();
    await runSpecFiles(request, files, options, reporter);
    if (reporter.results.length === 0) throw new CommandError(`no test was selected in ${files.length} spec file(s)`);
    if (!line.has("list") || reporter.hasProblems) reporter.finish(performance.now() - start);
    if (coverage && currentHook() !== coverage) warn("coverage is incomplete: a spec called debug.sethook");
    if (coverage) reportCoverage(coverage, line, files, output);
    return reporter.hasProblems ? 1 : 0;
  } finally {
    request.close();
  }
}

function prependPath(vm: Vm, path: string): void {
  const library = vm.globals.get("package") as LuaTable;
  library.set("path", `${encodeUtf8(path.replace(/;+$/, ""))};${rawToString(library.get("path"))}`);
}

function reportCoverage(coverage: Coverage, line: TestCommandLine, specs: readonly string[], output: Output): void {
  const results = coverage.results(line.all("handlers").flatMap(luaFilesUnder), [...specs, ...line.all("helper")]);
  output.write(encodeUtf8(`\n${coverageTable(results)}`));
  const file = line.last("lcov") ?? "lcov.info";
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, lcovOf(results));
  } catch (error) {
    throw new CommandError(`cannot write the coverage to ${file}: ${(error as Error).message}`);
  }
}
