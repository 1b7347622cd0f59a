// What the interpreter does for each instruction. V8 optimises each of these small functions by itself. As cases of
// one switch, they would all be optimised again whenever a program first used another of them.
import { ARITHMETIC_EVENTS, type Instruction, Op } from "../bytecode/instruction.js";
import { instructionError } from "../debug/errors.js";
import { fireNativeCall } from "../debug/hooks.js";
import { Box, LuaFunction } from "../values/function.js";
import { EMPTY_PART, LuaTable } from "../values/table.js";
import { firstResult, isList, isTruthy, type LuaValue, resultList, type Results } from "../values/value.js";
import { callable } from "./call.js";
import { newClosure } from "./entry.js";
import { getField, setField } from "./fields.js";
import { checkBoxStore } from "./freeze.js";
import { index, setIndex } from "./indexing.js";
import type { LuaFrame } from "./interpreter.js";
import { advance, recogniseIterator, WALK_ENTRIES, WALK_INDICES } from "./iterators.js";
import { arithmetic, concatenate, equals, length, lessOrEqual, lessThan, modulo } from "./operators.js";
import { state, SUSPEND } from "./state.js";
import { callWithList, loopNumber, setList } from "./steps.js";

/** A register may also hold a Box or a spread; the instructions know which. */
export type Registers = LuaValue[];

/** Answers with the instruction to jump to, or with NEXT or SUSPENDED. */
type Handler = (instruction: Instruction, r: Registers, frame: LuaFrame) => number;

export const NEXT = -1;
export const SUSPENDED = -2;

function assign(r: Registers, register: number, value: LuaValue | Box): number {
  r[register] = value as LuaValue;
  return NEXT;
}

function assignBox(box: Box, value: LuaValue): number {
  checkBoxStore(box, value);
  box.value = value;
  return NEXT;
}

const boxIn = (r: Registers, register: number): Box => r[register] as unknown as Box;

const finish = (instruction: Instruction, r: Registers, results: Results): number =>
  results === SUSPEND ? SUSPENDED : deliver(instruction, r, results);

function calculate(instruction: Instruction, r: Registers): number {
  const { op, a, b, c } = instruction;
  const x = r[b];
  const y = op === Op.Negate ? x : r[c];
  if (typeof x === "number" && typeof y === "number") {
    if (op === Op.Add) return assign(r, a, x + y);
    if (op === Op.Subtract) return assign(r, a, x - y);
    if (op === Op.Multiply) return assign(r, a, x * y);
    if (op === Op.Divide) return assign(r, a, x / y);
    if (op === Op.Modulo) return assign(r, a, modulo(x, y));
  }
  return finish(instruction, r, arithmetic(ARITHMETIC_EVENTS[op as keyof typeof ARITHMETIC_EVENTS], x, y));
}

const nothing = (): LuaValue => undefined;

/** The instructions that end a call are the interpreter's own. */
export const HANDLERS: Readonly<Record<Exclude<Op, Op.Return | Op.TailCall>, Handler>> = {
  [Op.Move]: ({ a, b }, r) => assign(r, a, r[b]),
  [Op.NewBox]: ({ a }, r) => assign(r, a, new Box(r[a])),
  [Op.GetBox]: ({ a, b }, r) => assign(r, a, boxIn(r, b).value),
  [Op.SetBox]: ({ a, b }, r) => assignBox(boxIn(r, a), r[b]),
  [Op.GetUpvalue]: ({ a, b }, r, { closure }) => assign(r, a, closure.upvalues[b].value),
  [Op.SetUpvalue]: ({ a, b }, r, { closure }) => assignBox(closure.upvalues[a], r[b]),
  [Op.GetEnv]: ({ a }, r, { closure }) => assign(r, a, closure.env),
  [Op.GetField]: (site, r) => finish(site, r, getField(r[site.b], site)),
  [Op.SetField](site, r) {
    const { a, b, key } = site;
    return finish(site, r, state.freeze ? setIndex(r[a], key, r[b]) : setField(r[a], site, r[b]));
  },
  [Op.GetIndex]: (site, r) => finish(site, r, index(r[site.b], r[site.c])),
  [Op.SetIndex]: (site, r) => finish(site, r, setIndex(r[site.a], r[site.b], r[site.c])),
  [Op.NewTable]({ a, shape }, r) {
    return assign(r, a, new LuaTable(EMPTY_PART, shape, shape.keys.length > 0 ? shape.keys.map(nothing) : EMPTY_PART));
  },
  [Op.SetList](site, r) {
    setList(r[site.a] as LuaTable, site, gather(site, r, site.a + 1));
    return NEXT;
  },
  [Op.Add]: calculate,
  [Op.Subtract]: calculate,
  [Op.Multiply]: calculate,
  [Op.Divide]: calculate,
  [Op.Modulo]: calculate,
  [Op.Power]: calculate,
  [Op.Negate]: calculate,
  [Op.Not]: ({ a, b }, r) => assign(r, a, !isTruthy(r[b])),
  [Op.Length]: (site, r) => finish(site, r, length(r[site.b])),
  [Op.Concat]: (site, r) => finish(site, r, concatenate(r.slice(site.b, site.c + 1))),
  [Op.Jump]: ({ target }) => target,
  [Op.JumpIfTrue]: ({ a, target }, r) => (isTruthy(r[a]) ? target : NEXT),
  [Op.JumpIfFalse]: ({ a, target }, r) => (isTruthy(r[a]) ? NEXT : target),
  [Op.Equal]: (site, r) => finish(site, r, equals(r[site.b], r[site.c])),
  [Op.Less]: (site, r) => finish(site, r, lessThan(r[site.b], r[site.c])),
  [Op.LessOrEqual]: (site, r) => finish(site, r, lessOrEqual(r[site.b], r[site.c])),
  [Op.Call]: (site, r) => finish(site, r, callAt(site, r)),
  [Op.Vararg]: (site, r, { varargs }) => deliver(site, r, varargs),
  [Op.Closure]({ a, b }, r, { closure }) {
    const child = closure.prototype!.children[b];
    const boxes = child.upvalues.map(({ isLocal, index }) => (isLocal ? boxIn(r, index) : closure.upvalues[index]));
    return assign(r, a, newClosure(child, boxes, closure.env!));
  },
  [Op.ForPrepare]({ a }, r) {
    r[a] = loopNumber(r[a], "initial value");
    r[a + 1] = loopNumber(r[a + 1], "limit");
    r[a + 2] = loopNumber(r[a + 2], "step");
    return NEXT;
  },
  [Op.ForTest]({ a, target }, r) {
    const counter = r[a] as number;
    const limit = r[a + 1] as number;
    const goesOn = (r[a + 2] as number) >= 0 ? counter <= limit : counter >= limit;
    return goesOn ? assign(r, a + 3, counter) : target;
  },
  [Op.ForStep]({ a, target }, r) {
    r[a] = (r[a] as number) + (r[a + 2] as number);
    return target;
  },
  [Op.IteratePrepare]({ a }, r) {
    r[a] = recogniseIterator(r[a], r[a + 1], r[a + 2]);
    return r[a] === WALK_ENTRIES ? assign(r, a + 2, 0) : NEXT;
  },
  [Op.Iterate](site, r) {
    const { a, target } = site;
    if (r[a] === WALK_ENTRIES || r[a] === WALK_INDICES) return walk(site, r) ? NEXT : target;
    return finish(site, r, callable(r[a]).run(r[a + 1], r[a + 2]));
  },
  [Op.IterateAgain]: ({ target }) => target,
  [Op.Fail]({ key }) {
    throw instructionError(key);
  },
};

/** Completes an instruction with the results of what it called, and answers with a jump's target or NEXT. */
export function deliver({ op, a, c, target }: Instruction, r: Registers, results: Results): number {
  switch (op) {
    case Op.Call:
    case Op.Vararg:
      if (c < 0) r[a] = resultList(results) as never;
      else if (c > 0) store(r, a, c, results);
      return NEXT;
    case Op.Iterate:
      store(r, a + 3, c, results);
      return (r[a + 2] = r[a + 3]) === undefined ? target : NEXT;
    case Op.Equal:
    case Op.Less:
    case Op.LessOrEqual:
      return isTruthy(firstResult(results)) === (a !== 0) ? target : NEXT;
    case Op.SetField:
    case Op.SetIndex:
      return NEXT;
    default:
      return assign(r, a, firstResult(results));
  }
}

function store(r: Registers, first: number, count: number, results: Results): void {
  if (isList(results)) for (let i = 0; i < count; i++) r[first + i] = i < results.length ? results[i] : undefined;
  else for (let i = 0; i < count; i++) r[first + i] = i === 0 ? results : undefined;
}

export function gather({ b, spread }: Instruction, r: Registers, first: number): LuaValue[] {
  if (!spread) return r.slice(first, first + b);
  const values = r.slice(first, first + b - 1);
  for (const value of r[first + b - 1] as unknown as LuaValue[]) values.push(value);
  return values;
}

export function callAt(instruction: Instruction, r: Registers): Results {
  const { a, b } = instruction;
  if (state.hook?.onCall && r[a] instanceof LuaFunction && r[a].prototype === undefined) fireNativeCall(state.hook);
  if (instruction.spread || b > 3) return callWithList(r[a], gather(instruction, r, a + 1));
  const callee = callable(r[a]);
  if (b < 2) return b === 0 ? callee.run() : callee.run(r[a + 1]);
  return b === 2 ? callee.run(r[a + 1], r[a + 2]) : callee.run(r[a + 1], r[a + 2], r[a + 3]);
}

/** One step of a `pairs` or `ipairs` loop; false at its end. */
function walk({ a, c }: Instruction, r: Registers): boolean {
  const table = r[a + 1] as LuaTable;
  const cursor = (r[a + 2] = r[a] === WALK_ENTRIES ? advance(table, r[a + 2] as number) : (r[a + 2] as number) + 1);
  if (cursor === 0) return false;
  r[a + 3] = cursor > 0 ? cursor : table.shape.keys[~cursor];
  r[a + 4] = cursor > 0 ? table.get(cursor) : table.values[~cursor];
  for (let extra = 2; extra < c; extra++) r[a + 3 + extra] = undefined;
  return r[a + 4] !== undefined;
}
