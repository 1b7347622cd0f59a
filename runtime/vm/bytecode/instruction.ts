import type { Frame } from "../execution/frame.js";
import type { LuaFunction } from "../values/function.js";
import { Shape } from "../values/shape.js";
import type { LuaValue, Results } from "../values/value.js";

/**
 * Fengari's instructions after lowering. `a`, `b` and `c` are registers unless noted; constants sit in registers of
 * their own. Tests are fused with their jumps, loops test at the top, and captured locals live in explicit boxes.
 * A "spread" register holds all the results of a call or of `...`.
 */
export enum Op {
  Move, // a = b
  NewBox, // a = box(a)
  GetBox, // a = unbox(b)
  SetBox, // unbox(a) = b
  GetUpvalue, // a = upvalue number b
  SetUpvalue, // upvalue number a = b
  GetEnv, // a = the function's globals
  GetField, // a = b[key]
  SetField, // a[key] = b
  GetIndex, // a = b[c]
  SetIndex, // a[b] = c
  NewTable, // a = {}, in the instruction's shape
  SetList, // a[c + i] = a + i, for i = 1..b (numbers); the last may be spread
  Add, // a = b + c
  Subtract,
  Multiply,
  Divide,
  Modulo,
  Power,
  Negate, // a = -b
  Not,
  Length,
  Concat, // a = b .. ... .. c
  Jump,
  JumpIfTrue, // on a
  JumpIfFalse,
  Equal, // jump when (b == c) is the boolean a
  Less,
  LessOrEqual,
  Call, // a, ... = a(b arguments; the last may be spread), keeping c results, or all as a spread when c is -1
  TailCall,
  Return, // b values from a; the last may be spread
  Vararg, // a, ... = c values, or all as a spread when c is -1
  Closure, // a = a closure of child number b
  ForPrepare, // make a, a + 1, a + 2 numbers
  ForTest, // jump when a is past a + 1, else a + 3 = a
  ForStep, // a += a + 2, and jump
  IteratePrepare, // recognise `next` and `ipairs` in a
  Iterate, // a + 3, ... = c results of a(a + 1, a + 2); jump when the first is nil
  IterateAgain, // jump
  Fail, // raise the message in key
}

/**
 * Runs a hot loop as JavaScript, and answers with the instruction to go on from, or -1 when it has suspended. When the
 * fuel is out, that is the loop's own start.
 */
export type CompiledLoop = (
  this: LuaFunction,
  registers: unknown[],
  varargs: readonly LuaValue[],
  depth: number,
) => number;

/** Runs a suspended call on as JavaScript, from the instruction `entry`. */
export type Resumption = (this: LuaFunction, frame: Frame, entry: number) => Results;

/** The instructions whose time depends on their operands. Arithmetic pays for a long string where that is parsed. */
export const VARIABLE_COST: ReadonlySet<Op> = new Set([
  ...[Op.GetField, Op.SetField, Op.GetIndex, Op.SetIndex, Op.SetList, Op.Length, Op.Concat],
  ...[Op.Equal, Op.Less, Op.LessOrEqual, Op.Call, Op.TailCall, Op.Iterate],
]);

/** No table has it. Compiled code compares these fields with the `shape` of any value, which may be undefined. */
const NO_SHAPE = new Shape([], true);

export class Instruction {
  target = -1;
  key = "";
  spread = false;
  /** On a SetList, the room that LuaJIT gives the constructor's array part. */
  capacity = 0;
  /** Where the latest table that was seen here keeps `key`. */
  shape = NO_SHAPE;
  slot = 0;
  /** The latest shared shape that was seen to lack `key`. */
  shapeWithoutKey = NO_SHAPE;
  /** For a read, where the `__index` table keeps the key. For a write, what `shapeWithoutKey` becomes with it. */
  otherShape = NO_SHAPE;
  otherSlot = 0;
  /** On a loop's first instruction; null when the loop cannot be compiled. */
  loop: CompiledLoop | null | undefined = undefined;
  /** On an instruction that follows a suspension. */
  resumption: Resumption | undefined = undefined;

  constructor(
    readonly op: Op,
    readonly a: number,
    readonly b: number,
    readonly c: number,
    /** The raw instruction that it came from. */
    readonly origin: number,
  ) {}
}

export const ARITHMETIC_EVENTS = {
  [Op.Add]: "__add",
  [Op.Subtract]: "__sub",
  [Op.Multiply]: "__mul",
  [Op.Divide]: "__div",
  [Op.Modulo]: "__mod",
  [Op.Power]: "__pow",
  [Op.Negate]: "__unm",
} as const;
