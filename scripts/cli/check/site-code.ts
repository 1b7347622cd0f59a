import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { isInitPhase } from "../../../runtime/request/phase.js";
import { decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Template } from "../../../server/config/template.js";
import type { Site } from "../../../server/core/site/site.js";
import { lua, type LuaCode } from "../../../server/modules/index.js";
import { luaFilesUnder } from "../lua-files.js";
import type { Chunk } from "./chunk.js";
import type { Program } from "./program.js";

const isInit = ({ phase }: LuaCode): boolean => isInitPhase(phase);

/** The files that a path with variables can name, when it starts with a folder that is written out. */
function filesLike(template: Exclude<Template, string>, prefix: string): string[] {
  const [start, ...rest] = template.map((piece) => (typeof piece === "string" ? decodeUtf8(piece) : undefined));
  const cut = (start?.lastIndexOf("/") ?? -1) + 1;
  const folder = resolve(prefix, start?.slice(0, cut) ?? "");
  if (start === undefined || folder === "/" || !existsSync(folder)) return [];
  const pieces = [start.slice(cut), ...rest].map((piece) => piece?.replace(/[^\w]/g, "\\$&") ?? ".*");
  const pattern = new RegExp(`^${pieces.join("")}$`);
  return luaFilesUnder(folder).filter((file) => pattern.test(file.slice(folder.length + 1)));
}

/** A handler's result is dropped, so a file that returns a table was written to be required. */
const isModule = (chunk: Chunk, { resolver }: Program): boolean =>
  chunk.main.results.some((result) => resolver.resolve(result)?.kind === "table");

function chunksOf(code: LuaCode, program: Program, prefix: string): (Chunk | undefined)[] {
  const { position } = code;
  if (code.kind === "inline") return [program.addSource(code.source, position)];
  if (typeof code.path === "string") return [program.addFile(resolve(prefix, decodeUtf8(code.path)), position)];
  const files = filesLike(code.path, prefix);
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
    for (const chunk of chunksOf(code, program, decodeUtf8(site.prefix))) {
      if (chunk && (isNamedByConfig || !isModule(chunk, program))) chunk.phases.add(code.phase);
    }
  }
  const library = folder === undefined ? undefined : join(resolve(folder), "lib");
  if (!library || !existsSync(library)) return;
  for (const file of luaFilesUnder(library)) program.addFile(file);
  program.blindRequires.clear();
}
