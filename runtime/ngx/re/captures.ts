import { type Bytes, LuaTable, type LuaValue, pieceOf } from "../../vm/index.js";
import type { Match, Regex } from "../../regex/regex.js";

export const matchEnd = (match: Match): number => match.index + match[0].length;

/** Where the search goes on after a match: an empty one would otherwise be found again. */
export const nextStart = (match: Match): number => match.index + (match[0].length || 1);

const captured = (subject: Bytes, text: Bytes | undefined): Bytes | false =>
  text !== undefined && pieceOf(subject, text);

/** A match as Lua sees it: groups by number and by name, and false for one that took no part. */
export function capturesTable(regex: Regex, subject: Bytes, match: Match, reused?: LuaTable): LuaTable {
  let table = reused;
  if (table === undefined) {
    const groups: LuaValue[] = [];
    for (let group = 1; group < match.length; group++) groups.push(captured(subject, match[group]));
    table = new LuaTable(groups);
  } else for (let group = 1; group < match.length; group++) table.set(group, captured(subject, match[group]));
  table.set(0, captured(subject, match[0]));
  if (regex.names.size > 0) addNames(table, regex);
  return table;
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
