import { type Bytes, LuaTable, type LuaValue, pieceOf, Shape } from "../../vm/index.js";
import type { Match, Regex } from "../../regex/regex.js";

export const matchEnd = (match: Match): number => match.index + match[0].length;

/** Where the search goes on after a match: an empty one would otherwise be found again. */
export const nextStart = (match: Match): number => match.index + (match[0].length || 1);

const captured = (subject: Bytes, text: Bytes | undefined): Bytes | false =>
  text !== undefined && pieceOf(subject, text);

const WHOLE_MATCH_ONLY = Shape.EMPTY.with(0);

/** A match as Lua sees it: groups by number and by name, and false for one that took no part. */
export function capturesTable(regex: Regex, subject: Bytes, match: Match, reused?: LuaTable): LuaTable {
  const table = reused ?? new LuaTable(groupsOf(subject, match), WHOLE_MATCH_ONLY, [pieceOf(subject, match[0])]);
  if (reused !== undefined) {
    for (let group = 1; group < match.length; group++) table.set(group, captured(subject, match[group]));
    table.set(0, pieceOf(subject, match[0]));
  }
  if (regex.names.size > 0) addNames(table, regex);
  return table;
}

function groupsOf(subject: Bytes, match: Match): LuaValue[] | undefined {
  if (match.length === 1) return undefined;
  const groups: LuaValue[] = match.slice(1);
  for (let group = 1; group < match.length; group++) groups[group - 1] = captured(subject, match[group]);
  return groups;
}

function addNames(table: LuaTable, { names, flags }: Regex): void {
  for (const [name, groups] of names) {
    if (!flags.duplicateNames) table.set(name, table.get(groups.at(-1)));
    else {
      const values = groups.map((group) => table.get(group)).filter((value) => value !== false);
      if (values.length > 0) table.set(name, LuaTable.fromList(values));
    }
  }
}
