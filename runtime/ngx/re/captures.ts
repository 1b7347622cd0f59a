import { LuaTable, type LuaValue } from "../../vm/index.js";
import type { Match, Regex } from "../../regex/regex.js";

export const matchEnd = (match: Match): number => match.index + match[0].length;

/** Where the search goes on after a match: an empty one would otherwise be found again. */
export const nextStart = (match: Match): number => match.index + (match[0].length || 1);

/** A match as Lua sees it: groups by number and by name, and false for one that took no part. */
export function capturesTable(regex: Regex, match: Match, reused?: LuaTable): LuaTable {
  let table = reused;
  if (table === undefined) {
    const groups: LuaValue[] = [];
    for (let group = 1; group < match.length; group++) groups.push(match[group] ?? false);
    table = new LuaTable(groups);
  } else for (let group = 1; group < match.length; group++) table.set(group, match[group] ?? false);
  table.set(0, match[0]);
  if (regex.names.size > 0) addNames(table, regex, match);
  return table;
}

function addNames(table: LuaTable, { names, flags }: Regex, match: Match): void {
  for (const [name, groups] of names) {
    if (!flags.duplicateNames) table.set(name, match[groups.at(-1)!] ?? false);
    else {
      const values = groups.map((group) => match[group]).filter((value) => value !== undefined);
      if (values.length > 0) table.set(name, LuaTable.fromList(values));
    }
  }
}
