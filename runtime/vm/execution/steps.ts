// The parts of instructions that interpreted and compiled code share.
import type { Instruction } from "../bytecode/instruction.js";
import { instructionError } from "../debug/errors.js";
import { spreadCapacity } from "../values/border.js";
import { toNumber } from "../values/number.js";
import { EMPTY_PART, type LuaTable } from "../values/table.js";
import type { LuaValue, Results } from "../values/value.js";
import { callable } from "./call.js";
import { state } from "./state.js";

/** Stores a constructor's positional items after those that it has stored. It takes ownership of `items`. */
export function setList(table: LuaTable, { c: offset, spread, capacity }: Instruction, items: LuaValue[]): void {
  const count = offset + items.length;
  while (items.length > 0 && items[items.length - 1] === undefined) items.pop();
  if (table.shape.hasNumbers || table.array.length > offset) {
    return items.forEach((item, index) => table.set(offset + index + 1, item));
  }
  if (offset === 0) table.array = items;
  else if (items.length > 0) {
    if (table.array.length === 0) table.array = EMPTY_PART.slice();
    while (table.array.length < offset) table.array.push(undefined);
    for (const item of items) table.array.push(item);
  }
  table.reserve(spread ? spreadCapacity(count) : capacity, offset);
}

export function callWithList(callee: LuaValue, args: readonly LuaValue[]): Results {
  state.spreadCount = args.length;
  return callable(callee).run(...args);
}

export function loopNumber(value: LuaValue, role: "initial value" | "limit" | "step"): number {
  const number = toNumber(value);
  if (number === undefined) throw instructionError(`'for' ${role} must be a number`);
  return number;
}
