import { relative } from "node:path";
import { directiveOf, IN_REQUEST, type Phase } from "../../../runtime/request/phase.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import type { Reading } from "../../config/reading.js";
import type { Context, Scope } from "../../config/scope.js";
import type { Rule, Rules } from "../../config/setting.js";
import type { Position } from "../../config/syntax/index.js";
import type { Template } from "../../config/template.js";
import { claimContent } from "../../core/site/location-directives.js";

/** The phases that a directive gives code for. */
export type LuaPhase = Exclude<Phase, "timer">;

export type LuaCode = { readonly phase: LuaPhase; readonly position: Position } & (
  | { readonly kind: "inline"; readonly source: Bytes; readonly chunkName: Bytes }
  | { readonly kind: "file"; readonly path: Template }
);

/** ngx_lua shortens a file's name so that the line number survives in LuaJIT's messages. */
const MAX_CHUNK_NAME = 56;

/** The string, block and file forms of `PHASE_by_lua`. `set_by_lua` has arguments before and after its code. */
export function luaRules(
  phase: LuaPhase,
  summary: string,
  contexts: readonly Context[],
  use: (code: LuaCode, reading: Reading) => void,
): Rules {
  const isSet = phase === "set";
  const read = (reading: Reading) => {
    const code = readCode(phase, reading, reading.directive.lua ?? reading.args[isSet ? 1 : 0]);
    noteCode(reading.draft, code);
    use(code, reading);
  };
  const common = { summary, in: contexts, once: isSet ? undefined : phase, read };
  const withArgument: Rule = { ...common, args: isSet ? [2, Infinity] : [1, 1] };
  return {
    [directiveOf(phase)]: withArgument,
    [`${directiveOf(phase)}_block`]: { ...common, args: isSet ? [1, 1] : [0, 0], block: true },
    [`${directiveOf(phase)}_file`]: withArgument,
  };
}

function noteCode(draft: Draft, code: LuaCode): void {
  draft.http.collection<LuaCode[]>("lua_code", []).push(code);
}

export function setContentCode(scope: Scope, code: LuaCode): void {
  scope.own.content_by_lua = code;
  claimContent(scope, "lua");
}

/** Makes a file the content handler of some locations. Its path has no variables, whatever it looks like. */
export function addContentFile(draft: Draft, file: string, locations: readonly Scope[]): void {
  const code: LuaCode = { kind: "file", phase: "content", position: { file, line: 1 }, path: encodeUtf8(file) };
  noteCode(draft, code);
  for (const scope of locations) setContentCode(scope, code);
}

function readCode(phase: LuaPhase, reading: Reading, text: Bytes): LuaCode {
  const { file, line, endLine, lua } = reading.directive;
  const position = { file, line: lua === undefined ? line : endLine };
  if (reading.name.endsWith("_file")) {
    const hasRequest = (IN_REQUEST as readonly Phase[]).includes(phase);
    return { kind: "file", phase, position, path: hasRequest ? reading.template(text) : text };
  }
  const tag = directiveOf(phase);
  const room = MAX_CHUNK_NAME - tag.length - String(endLine).length;
  const name = shortName(encodeUtf8(file), reading.draft, room);
  return { kind: "inline", phase, position, source: text, chunkName: `=${tag}(${name}:${endLine})` };
}

function shortName(file: Bytes, { configDirectory, prefix }: Draft, room: number): Bytes {
  if (file.endsWith("/nginx.conf")) return "nginx.conf";
  const name = file.startsWith(configDirectory) || file.startsWith(prefix) ? relative(configDirectory, file) : file;
  return name.length > room ? `...${name.slice(3 - room)}` : name;
}
