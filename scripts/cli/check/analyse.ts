import { createRuntime } from "../../../runtime/create-runtime.js";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { lua } from "../../../server/modules/index.js";
import { inspectSite, type SiteSource } from "../../../server/site/index.js";
import { shownPath } from "../lua-files.js";
import { directiveFinding } from "./directives.js";
import { type Finding, inOrder } from "./finding.js";
import { ModuleSearch } from "./module-search.js";
import { Program } from "./program.js";
import { Reach } from "./reach.js";
import { checkApi } from "./rules/api.js";
import { checkGlobals } from "./rules/globals.js";
import { checkModules } from "./rules/modules.js";
import { checkPhases } from "./rules/phases.js";
import { checkVariables } from "./rules/variables.js";
import { addSiteCode } from "./site-code.js";

const RULES = [checkModules, checkApi, checkVariables, checkPhases, checkGlobals];

export interface CheckOptions {
  /** Goes before the site's own `package.path`, and ends in a semicolon. */
  readonly includePath?: string;
  /** The names of the modules that the host will supply. */
  readonly modules?: readonly string[];
}

export interface Analysis {
  /** How many Lua files and blocks were compiled. */
  readonly checked: number;
  readonly findings: readonly Finding[];
}

/** Reads a site and all the Lua that it leads to, and runs none of it. */
export function analyse(source: SiteSource, { includePath = "", modules = [] }: CheckOptions = {}): Analysis {
  const { site, problems } = inspectSite(source);
  const { lua_package_path: path = ";;", lua_package_cpath: cpath } = lua.confOf(site.settings);
  const runtime = createRuntime({ path: encodeUtf8(includePath) + path, cpath, prefix: site.prefix });
  const search = new ModuleSearch(runtime, site.prefix);
  for (const name of modules) search.provided.add(encodeUtf8(name));
  const program = new Program(search, runtime.vm.globals);
  addSiteCode(program, site, source.handlers);

  const reach = new Reach(program);
  const findings = problems.map((problem) => directiveFinding(problem, source.config ?? source.handlers ?? ""));
  for (const chunk of program.chunks) for (const rule of RULES) findings.push(...rule(chunk, program, reach));
  findings.push(...program.findings);
  runtime.close();
  return {
    checked: program.chunks.length + program.findings.filter(({ kind }) => kind === "syntax").length,
    findings: inOrder(findings.map((finding) => ({ ...finding, file: shownPath(finding.file) }))),
  };
}
