import { getField } from "../../stdlib/fields.js";
import { type LuaKey, luaError, type LuaTable, type LuaValue, toBytes } from "../../vm/index.js";
import { partsOf, scopeOf } from "./analysis.js";
import { describeKey, type Pattern, type Rules } from "./pattern.js";

const openParts = (pattern: Pattern): Pattern[] => [...partsOf(pattern, (part) => part.isOpen)];

/** Makes a pattern of a table of rules. `patternOf` gives the pattern that a Lua value is, if it is one. */
export function grammar(table: LuaTable, patternOf: (value: LuaValue) => Pattern | undefined): Pattern {
  const firstEntry = table.get(1);
  const initial = toBytes(firstEntry) === undefined ? 1 : firstEntry!;
  const initialValue = initial === 1 ? firstEntry : getField(table, initial);
  if (initialValue === undefined) throw luaError("grammar has no initial rule");
  const initialRule = patternOf(initialValue);
  if (initialRule === undefined) throw luaError(`initial rule '${describeKey(initial)}' is not a pattern`);

  const rules = new Map<LuaKey, Pattern>([[initial, initialRule]]);
  const others: [LuaKey, LuaKey][] = [];
  table.forEach((value, name) => name !== 1 && name !== initial && others.push([name, value]));
  for (const [name, value] of others) {
    const rule = patternOf(value);
    if (rule === undefined) throw luaError(`rule '${describeKey(name)}' is not a pattern`);
    rules.set(name, rule);
  }
  verify(rules, initial);
  return { kind: "grammar", isOpen: false, rules, initial };
}

/** Refuses a grammar that calls a missing rule, or that could run for ever. Rules that nothing calls may do that. */
function verify(rules: Rules, initial: LuaKey): void {
  const called = new Set([initial]);
  for (const part of [...rules.values()].flatMap(openParts)) {
    if (part.kind !== "call") continue;
    if (!rules.has(part.name)) throw luaError(`rule '${describeKey(part.name)}' undefined in given grammar`);
    called.add(part.name);
  }
  const scope = scopeOf(rules);
  for (const name of called) scope.start({ kind: "call", isOpen: true, name });
  for (const name of called) {
    const loopsOnNothing = (part: Pattern) => part.kind === "atLeast" && scope.start(part.body).isNullable;
    if (openParts(rules.get(name)!).some(loopsOnNothing)) throw luaError(`empty loop in rule '${describeKey(name)}'`);
  }
}
