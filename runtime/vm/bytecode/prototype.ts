import type { Bytes } from "../values/bytes.js";
import type { Native } from "../values/function.js";
import type { LuaValue } from "../values/value.js";
import type { Instruction } from "./instruction.js";

/** One instruction of Fengari's bytecode, which is Lua 5.3's. */
export interface RawInstruction {
  readonly opcode: number;
  readonly A: number;
  readonly B: number;
  readonly C: number;
  readonly Bx: number;
  readonly Ax: number;
  readonly sBx: number;
}

export interface LocalVariable {
  readonly name: Bytes;
  readonly register: number;
  /** In scope for the raw instructions from `start` up to, not including, `end`. */
  readonly start: number;
  readonly end: number;
}

export interface UpvalueSource {
  readonly name: Bytes;
  /** Whether `index` is a register of the enclosing function, or else one of its upvalues. */
  readonly isLocal: boolean;
  readonly index: number;
}

/** A function as Fengari compiled it, as plain data. */
export interface Bytecode {
  /** The chunk's name: `@file`, `=label`, or the source text. */
  readonly source: Bytes;
  readonly firstLine: number;
  readonly lastLine: number;
  readonly parameterCount: number;
  readonly isVararg: boolean;
  readonly registerCount: number;
  readonly code: readonly RawInstruction[];
  readonly lines: readonly number[];
  readonly constants: readonly LuaValue[];
  readonly locals: readonly LocalVariable[];
  readonly upvalues: readonly UpvalueSource[];
  readonly children: readonly Bytecode[];
  /** Set by `string.dump(f, true)`: every line is 0, and no variable has a name. */
  readonly isStripped?: true;
}

/** The name under which Fengari's parser sees Lua 5.3's `_ENV`. No program can spell it, so `_ENV` is an ordinary name. */
export const ENVIRONMENT = "(environment)";

/** A literal such as `1LL` compiles to a read of the global with this prefix before its text. */
export const CDATA_LITERAL = "(cdata literal) ";

/** What the closures of one function share. */
export class Prototype {
  /** Lowered on the first call. */
  code: Instruction[] | undefined = undefined;
  /** The registers of a new frame: nil for the variables and temporaries, then the constants. */
  initialRegisters: LuaValue[] = [];
  firstConstant = 0;
  compiled: Native | undefined = undefined;
  /** Grows with each interpreted call and loop iteration, and begins anew when a loop is compiled. */
  heat = 0;
  /** The instructions at which calls have gone on after a suspension; null when that cannot be compiled. */
  resumedAt: number[] | null | undefined = undefined;
  /** Grows with each interpreted resumption. */
  resumptionHeat = 0;
  /** The upvalues that a closure really has, since globals go through its `env`; indices count only these. */
  readonly upvalues: readonly UpvalueSource[];
  readonly children: readonly Prototype[];

  constructor(
    readonly bytecode: Bytecode,
    parent?: Bytecode,
  ) {
    this.upvalues = bytecode.upvalues
      .filter(({ name }) => name !== ENVIRONMENT)
      .map((source) => (source.isLocal || !parent ? source : { ...source, index: upvalueIndex(parent, source.index) }));
    this.children = bytecode.children.map((child) => new Prototype(child, bytecode));
  }
}

/** Where a closure keeps the upvalue that the bytecode calls `rawIndex`. */
export function upvalueIndex({ upvalues }: Bytecode, rawIndex: number): number {
  const environment = upvalues.findIndex(({ name }) => name === ENVIRONMENT);
  return environment >= 0 && environment < rawIndex ? rawIndex - 1 : rawIndex;
}
