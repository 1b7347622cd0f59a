import type { Step } from "../../../../runtime/vm/index.js";
import type { Chunk } from "../chunk.js";
import { errorIf, type Finding } from "../finding.js";
import type { Program } from "../program.js";
import type { Reach } from "../reach.js";
import { checkSymbol } from "./ffi.js";

const INSTEAD_OF_C = "use a plain-Lua module, or write this part as a JavaScript module";

const MISSING =
  "put it in lib/ or on lua_package_path, whose relative entries start at the working folder; " +
  "or name its folder with -I, or a JavaScript module with --module";

const COMPUTED_NAME = {
  severity: "warning",
  kind: "module",
  message: "this module's name is computed, so its code was not checked",
  advice: "run check on the folder whose lib/ holds it",
} as const;

/** C modules that are often asked for, and what does their job here. */
const REPLACEMENTS: Readonly<Record<string, string>> = {
  ssl: "LuaSec is a C module: use a cosocket's sslhandshake",
  "ssl.https": "LuaSec is a C module: use lua-resty-http",
  "socket.unix": 'this part of LuaSocket is a C module: use ngx.socket.tcp with a "unix:" address',
};

function checkRequire(step: Step, chunk: Chunk, isReached: boolean, program: Program): Finding | undefined {
  const requirement = step.kind === "call" && program.resolver.requirementOf(step.subject);
  if (!requirement) return undefined;
  const { name, isOptional } = requirement;
  // A `require` that follows a `pcall` of the same is taken to depend on its answer.
  const isCertain = !isOptional && isReached && !(step.conditional && program.probedModules.has(name));
  const found = (isError: boolean, message: string, advice: string) =>
    chunk.finding(step, { severity: errorIf(isError), kind: "module", message, advice });

  const source = program.sourceOfModule(name);
  if (source.kind === "built-in" && source.module.unsupported) {
    return found(isCertain, `module "${name}" is not supported`, source.module.unsupported);
  }
  if (isOptional) return undefined;
  if (source.kind === "C") return found(isCertain, `module "${name}" is written in C`, INSTEAD_OF_C);
  if (source.kind !== "missing") return undefined;
  const advice = Object.hasOwn(REPLACEMENTS, name) ? REPLACEMENTS[name] : MISSING;
  return found(isCertain && !program.search.isUncertain, `module "${name}" is not found`, advice);
}

/** Modules that are missing or unsupported, and the C symbols that are. */
export function* checkModules(chunk: Chunk, program: Program, reach: Reach): Generator<Finding> {
  for (const outline of chunk.functions) {
    for (const step of outline.steps) {
      const isReached = reach.willRun(outline, step);
      const finding = checkRequire(step, chunk, isReached, program) ?? checkSymbol(step, chunk, isReached);
      if (finding) yield finding;
      if (step.kind === "call" && program.isBlind(step.subject)) yield chunk.finding(step, COMPUTED_NAME);
    }
  }
}
