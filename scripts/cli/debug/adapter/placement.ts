// Moves breakpoints to lines with code. It reads the file, so it needs no program, nor that the program has loaded it.
import type { DebugProtocol } from "@vscode/debugprotocol";
import { basename } from "node:path";
import { readLuaFile } from "../../../../runtime/stdlib/index.js";
import { type Bytes, encodeUtf8, LuaError, parse, stoppingLines } from "../../../../runtime/vm/index.js";
import { ConfigError, type Directive, parseDirectives } from "../../../../server/config/syntax/index.js";
import { messageOf, readExpression, readHitCondition, readLogMessage } from "../expressions.js";
import { type PlacedBreakpoint, RequestError } from "../messages.js";

/** A Lua file, or the Lua of one directive. */
interface Region {
  readonly first: number;
  readonly last: number;
  /** The lines with code, or why there are none. */
  readonly lines: readonly number[] | string;
}

function linesOf(source: Bytes, firstLine: number, file: string): Region["lines"] {
  try {
    return stoppingLines(parse("\n".repeat(firstLine - 1) + source, `@${encodeUtf8(basename(file))}`));
  } catch (error) {
    if (error instanceof LuaError) return messageOf(error);
    throw error;
  }
}

function luaRegions({ name, args, line, endLine, lua, children = [], file }: Directive): Region[] {
  const source = lua ?? (name.endsWith("_by_lua") ? args[name === "set_by_lua" ? 1 : 0] : undefined);
  if (source === undefined) return children.flatMap(luaRegions);
  const start = lua === undefined ? line : endLine;
  return [{ first: line, last: start + source.split("\n").length - 1, lines: linesOf(source, start, file) }];
}

/** An included file may have any name, and so may a script. */
function regionsOf(file: string): Region[] {
  const text = readLuaFile(encodeUtf8(file));
  const asLua = (): Region[] => [{ first: 1, last: Infinity, lines: linesOf(text, 1, file) }];
  if (file.endsWith(".lua")) return asLua();
  const isConfiguration = file.endsWith(".conf");
  try {
    const regions = parseDirectives(text, file, () => []).flatMap(luaRegions);
    return regions.length > 0 || isConfiguration ? regions : asLua();
  } catch (error) {
    if (isConfiguration || !(error instanceof ConfigError)) throw error;
    return asLua();
  }
}

function lineFor(regions: readonly Region[], wanted: number): number {
  const region = regions.find(({ first, last }) => first <= wanted && wanted <= last);
  if (region === undefined) throw new RequestError("the line is in no Lua block");
  if (typeof region.lines === "string") throw new RequestError(region.lines);
  const line = region.lines.find((candidate) => candidate >= wanted);
  if (line === undefined) throw new RequestError("there is no code on this line or after it");
  return line;
}

export type Placement = PlacedBreakpoint | { readonly id: number; readonly problem: string };

type Wanted = DebugProtocol.SourceBreakpoint & { readonly id: number };

export function placeBreakpoints(file: string, wanted: readonly Wanted[]): Placement[] {
  let regions: Region[] | undefined;
  return wanted.map(({ id, line, condition, hitCondition, logMessage }) => {
    try {
      if (condition) readExpression(condition);
      if (hitCondition) readHitCondition(hitCondition);
      if (logMessage) readLogMessage(logMessage);
      return { id, line: lineFor((regions ??= regionsOf(file)), line), condition, hitCondition, logMessage };
    } catch (error) {
      if (error instanceof LuaError) return { id, problem: messageOf(error) };
      if (error instanceof RequestError || error instanceof ConfigError) return { id, problem: error.message };
      throw error;
    }
  });
}
