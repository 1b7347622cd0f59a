import { type Bytes, LuaTable, type LuaValue, pieceOf, Shape } from "../../vm/index.js";
import type { Match, Regex } from "../../regex/regex.js";

export const matchEnd = (match: Match): number => match.index + match[0].length;

/** Where the search goes on after a match: an empty one would otherwise be found again. */
export const nextStart = (match: Match): number => match.index + (match[0].length || 1);

const captured = (subject: Bytes, text: Bytes | undefined): Bytes | false =>
  text !== undefined && pieceOf(subject, text);

/** The keys that every match of a pattern has beside its groups' numbers, and the group that each names. */
interface Layout {
  readonly shape: Shape;
  readonly groups: readonly number[];
}

const WHOLE_MATCH_ONLY: Layout = { shape: Shape.EMPTY.with(0), groups: [] };
const layouts = new WeakMap<Regex, Layout>();

/** Nothing if the tables cannot share their keys. */
function layoutOf(regex: Regex): Layout | undefined {
  if (regex.names.size === 0) return WHOLE_MATCH_ONLY;
  if (regex.flags.duplicateNames) return undefined;
  let layout = layouts.get(regex);
  if (layout === undefined) {
    const shape = [...regex.names.keys()].reduce((keys, name) => keys.with(name), WHOLE_MATCH_ONLY.shape);
    layouts.set(regex, (layout = { shape, groups: [...regex.names.values()].map((groups) => groups.at(-1)!) }));
  }
  return layout.shape.shared ? layout : undefined;
}

/** A match as Lua sees it: groups by number and by name, and false for one that took no part. */
export function capturesTable(regex: Regex, subject: Bytes, match: Match, reused?: LuaTable): LuaTable {
  const layout = reused === undefined ? layoutOf(regex) : undefined;
  if (layout !== undefined) {
    const groups = groupsOf(subject, match);
    const values: LuaValue[] = [pieceOf(subject, match[0])];
    for (const group of layout.groups) values.push(groups![group - 1]);
    return new LuaTable(groups, layout.shape, values);
  }
  const table = reused ?? new LuaTable();
  for (let group = 1; group < match.length; group++) table.set(group, captured(subject, match[group]));
  table.set(0, pieceOf(subject, match[0]));
  addNames(table, regex);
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
