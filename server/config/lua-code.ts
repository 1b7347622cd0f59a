import { relative } from "node:path";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Context, Draft } from "./draft.js";
import type { Reading, Rule, Rules } from "./reading.js";
import type { LuaCode, LuaPhase } from "./site.js";

/** ngx_lua shortens a file's name so that the line number survives in LuaJIT's messages. */
const MAX_CHUNK_NAME = 56;

/** The string, block and file forms of `PHASE_by_lua`. `set_by_lua` has arguments before and after its code. */
export function luaRules(
  phase: LuaPhase,
  contexts: readonly Context[],
  use: (code: LuaCode, reading: Reading) => void,
): Rules {
  const before = phase === "set" ? 1 : 0;
  const rule = (own: number): Rule => ({
    in: contexts,
    args: [before + own, before && own ? Infinity : before + own],
    block: own === 0,
    once: before ? undefined : phase,
    read(reading) {
      const code = readCode(phase, reading, reading.directive.lua ?? reading.args[before]);
      reading.draft.code.push(code);
      use(code, reading);
    },
  });
  return { [`${phase}_by_lua`]: rule(1), [`${phase}_by_lua_block`]: rule(0), [`${phase}_by_lua_file`]: rule(1) };
}

function readCode(phase: LuaPhase, reading: Reading, text: Bytes): LuaCode {
  const { file, line, endLine, lua } = reading.directive;
  const position = { file, line: lua === undefined ? line : endLine };
  if (reading.name.endsWith("_file")) {
    const hasRequest = !/^(init|exit)/.test(phase);
    return { kind: "file", phase, position, path: hasRequest ? reading.template(text) : text };
  }
  const tag = `${phase}_by_lua`;
  const room = MAX_CHUNK_NAME - tag.length - String(endLine).length;
  const name = shortName(encodeUtf8(file), reading.draft, room);
  return { kind: "inline", phase, position, source: text, chunkName: `=${tag}(${name}:${endLine})` };
}

function shortName(file: Bytes, { configDirectory, prefix }: Draft, room: number): Bytes {
  if (file.endsWith("/nginx.conf")) return "nginx.conf";
  const name = file.startsWith(configDirectory) || file.startsWith(prefix) ? relative(configDirectory, file) : file;
  return name.length > room ? `...${name.slice(3 - room)}` : name;
}
