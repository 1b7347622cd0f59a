import type { Runtime } from "../../request/runtime.js";
import {
  append,
  type Bytes,
  checkInteger,
  isTruthy,
  luaError,
  LuaTable,
  type LuaValue,
  pieceOf,
  type Results,
  substring,
  tick,
} from "../../vm/index.js";
import { stringOf } from "../arguments.js";
import { matchEnd, nextStart } from "./captures.js";
import { failureMessage, regexEngine } from "./engine.js";
import type { Match } from "../../regex/regex.js";
import { optionalTable, startOf } from "./search.js";

/** The fields between separators, each followed by its separator's first group if the pattern has one. */
function fieldsOf(
  subject: Bytes,
  start: number,
  max: number,
  findSeparator: (from: number) => Match | undefined,
): Bytes[] {
  const fields: Bytes[] = [];
  let fieldStart = start;
  let lastEmptySeparator: number | undefined;
  for (let count = 1, from = start; (max <= 0 || count < max) && fieldStart < subject.length;) {
    tick();
    const separator = findSeparator(from);
    if (separator === undefined) break;
    from = nextStart(separator);
    // Once a separator has been empty, OpenResty begins each field where the latest empty one was.
    fieldStart = lastEmptySeparator ?? fieldStart;
    if (separator[0] === "") lastEmptySeparator = separator.index;
    if (lastEmptySeparator !== undefined && separator.index <= fieldStart) continue;
    count++;
    append(fields, substring(subject, fieldStart, separator.index));
    // For a first group that took no part, OpenResty adds the whole subject.
    if (separator.length > 1 && separator.some((text, group) => group > 0 && text !== undefined))
      append(fields, pieceOf(subject, separator[1] ?? subject));
    fieldStart = matchEnd(separator);
  }
  if (max > 0 || fieldStart < subject.length) fields.push(substring(subject, fieldStart));
  else while (fields.at(-1) === "") fields.pop();
  return fields;
}

export function split(runtime: Runtime, ...[text, pattern, flags, ctx, max, res]: LuaValue[]): Results {
  const engine = regexEngine(runtime);
  const subject = stringOf(text);
  const context = optionalTable(ctx, 4);
  const table = res instanceof LuaTable ? res : undefined;
  if (table === undefined && isTruthy(res)) throw luaError("res is not a table");
  const start = startOf(context);
  let fields: Bytes[] = [];
  try {
    if (start < subject.length) {
      const regex = engine.compile(pattern, flags, 3);
      context?.set("pos", start);
      fields = fieldsOf(subject, start, isTruthy(max) ? checkInteger(max, 5) : 0, (from) => {
        const separator = regex.search(subject, from, engine);
        if (separator) context?.set("pos", nextStart(separator));
        return separator;
      });
    }
  } catch (thrown) {
    return [undefined, failureMessage(thrown)];
  }
  if (table === undefined) return new LuaTable(fields);
  fields.forEach((field, index) => table.set(index + 1, field));
  table.set(fields.length + 1, undefined);
  return table;
}
