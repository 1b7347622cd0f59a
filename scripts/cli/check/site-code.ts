import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { isInitPhase } from "../../../runtime/request/phase.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Template } from "../../../server/config/template.js";
import type { Site } from "../../../server/core/site/site.js";
import { lua, type LuaCode, rewrite } from "../../../server/modules/index.js";
import { luaFilesUnder } from "../lua-files.js";
import type { Chunk } from "./chunk.js";
import { knownStart, matcherOf } from "./name-pattern.js";
import type { Program } from "./program.js";

const isInit = ({ phase }: LuaCode): boolean => isInitPhase(phase);

/** The variables that the configuration only ever sets to one fixed text, as `set $root /srv/app` does. */
function constantsOf({ blocks }: Site): Map<Bytes, Bytes | undefined> {
  const constants = new Map<Bytes, Bytes | undefined>();
  const confs = blocks.map(({ settings }) => rewrite.confOf(settings));
  for (const step of confs.flatMap((conf) => [...conf.server_script, ...conf.script])) {
    if (!("variable" in step)) continue;
    // An empty one is there for Lua to fill.
    const text = step.kind === "set" && typeof step.value === "string" ? step.value || undefined : undefined;
    const isFirst = !constants.has(step.variable);
    constants.set(step.variable, isFirst || constants.get(step.variable) === text ? text : undefined);
  }
  return constants;
}

/** The files that a path with variables can name, when it starts with a folder that is known. */
function filesLike(template: Exclude<Template, string>, site: Site): string[] {
  const constants = constantsOf(site);
  const pattern = template
    .map((piece) => (typeof piece === "object" ? constants.get(piece.variable) : piece))
    .map((piece) => (typeof piece === "string" ? decodeUtf8(piece) : undefined));
  const start = knownStart(pattern);
  const cut = start.lastIndexOf("/") + 1;
  const folder = resolve(decodeUtf8(site.prefix), start.slice(0, cut));
  if (start === "" || folder === "/" || !existsSync(folder)) return [];
  const unknown = pattern.indexOf(undefined);
  const matcher = matcherOf([start.slice(cut), ...(unknown < 0 ? [] : pattern.slice(unknown))]);
  return luaFilesUnder(folder).filter((file) => matcher.test(file.slice(folder.length + 1)));
}

/** A handler's result is dropped, so a file that returns a table was written to be required. */
const isModule = (chunk: Chunk, { resolver }: Program): boolean =>
  chunk.main.results.some((result) => resolver.resolve(result)?.kind === "table");

function chunksOf(code: LuaCode, program: Program, site: Site): (Chunk | undefined)[] {
  const { position } = code;
  if (code.kind === "inline") return [program.addSource(code.source, position)];
  if (typeof code.path === "string")
    return [program.addFile(resolve(decodeUtf8(site.prefix), decodeUtf8(code.path)), position)];
  const files = filesLike(code.path, site);
  if (files.length === 0) {
    const message = "this file's name has variables, so its code was not checked";
    const advice = "run check on the folder that holds it";
    program.findings.push({ ...position, severity: "warning", kind: "file", message, advice });
  }
  return files.map((file) => program.addFile(file));
}

/** Adds the site's handlers, and all of a handler folder's lib/, whether or not a `require` leads there. */
export function addSiteCode(program: Program, site: Site, folder: string | undefined): void {
  const { lua_code: all } = lua.confOf(site.settings);
  for (const name of site.declaredVariables) program.ownVariables.add(name);
  // The init phases come first, since they may set up package.path.
  for (const code of [...all.filter(isInit), ...all.filter((code) => !isInit(code))]) {
    const isNamedByConfig =
      code.kind === "inline" || (typeof code.path === "string" && !code.position.file.endsWith(".lua"));
    for (const chunk of chunksOf(code, program, site)) {
      if (chunk && (isNamedByConfig || !isModule(chunk, program))) chunk.phases.add(code.phase);
    }
  }
  const library = folder === undefined ? undefined : join(resolve(folder), "lib");
  if (!library || !existsSync(library)) return;
  for (const file of luaFilesUnder(library)) {
    const chunk = program.addFile(file);
    if (chunk) program.ownModules.add(chunk.main);
  }
  program.hasWholeLibrary = true;
}
