import type { Runtime } from "../../request/runtime.js";
import {
  checkInteger,
  checkTable,
  isTruthy,
  LuaTable,
  type LuaValue,
  type Native,
  NativeClosure,
  type Results,
} from "../../vm/index.js";
import { stringOf } from "../arguments.js";
import { capturesTable, matchEnd, nextStart } from "./captures.js";
import { failureMessage, regexEngine } from "./engine.js";

export const optionalTable = (value: LuaValue, position: number): LuaTable | undefined =>
  isTruthy(value) ? checkTable(value, position) : undefined;

/** `ctx.pos`, counted from 0. */
export function startOf(context: LuaTable | undefined): number {
  const position = context?.get("pos");
  return isTruthy(position) ? Math.max(checkInteger(position, 4) - 1, 0) : 0;
}

export function match(
  runtime: Runtime,
  subject: LuaValue,
  pattern: LuaValue,
  flags: LuaValue,
  ctx: LuaValue,
  res: LuaValue,
): Results {
  const engine = regexEngine(runtime);
  const context = optionalTable(ctx, 4);
  try {
    const regex = engine.compile(pattern, flags, 3);
    const text = stringOf(subject);
    const found = regex.search(text, startOf(context), engine);
    if (found === undefined) return undefined;
    context?.set("pos", matchEnd(found) + 1);
    return capturesTable(regex, text, found, optionalTable(res, 5));
  } catch (thrown) {
    return [undefined, failureMessage(thrown)];
  }
}

export function find(
  runtime: Runtime,
  subject: LuaValue,
  pattern: LuaValue,
  flags: LuaValue,
  ctx: LuaValue,
  nth: LuaValue,
): Results {
  const engine = regexEngine(runtime);
  const context = optionalTable(ctx, 4);
  const group = isTruthy(nth) ? checkInteger(nth, 5) : 0;
  try {
    const regex = engine.compile(pattern, flags, 3);
    if (group <= 0) {
      const found = regex.search(stringOf(subject), startOf(context), engine);
      if (found === undefined) return undefined;
      context?.set("pos", matchEnd(found) + 1);
      return [found.index + 1, matchEnd(found)];
    }
    const offsets = regex.locate(stringOf(subject), startOf(context), engine);
    if (offsets === undefined) return undefined;
    context?.set("pos", offsets[1] + 1);
    if (group > regex.groupCount) return [undefined, undefined, "nth out of bound"];
    return offsets[2 * group + 1] < 0 ? [undefined, undefined] : [offsets[2 * group] + 1, offsets[2 * group + 1]];
  } catch (thrown) {
    return [undefined, undefined, failureMessage(thrown)];
  }
}

export function gmatch(runtime: Runtime, subjectArgument: LuaValue, pattern: LuaValue, flags: LuaValue): Results {
  const engine = regexEngine(runtime);
  const subject = stringOf(subjectArgument);
  try {
    const regex = engine.compile(pattern, flags, 3);
    let position = 0;
    const next: Native = () => {
      const start = position;
      position = Infinity;
      try {
        const found = start > subject.length ? undefined : regex.search(subject, start, engine);
        if (found === undefined) return undefined;
        position = nextStart(found);
        return capturesTable(regex, subject, found);
      } catch (thrown) {
        return [undefined, failureMessage(thrown)];
      }
    };
    const iterator = new LuaTable();
    iterator.setMetatable(LuaTable.fromRecord({ __call: new NativeClosure([subject, pattern], next) }));
    return iterator;
  } catch (thrown) {
    return [undefined, failureMessage(thrown)];
  }
}
