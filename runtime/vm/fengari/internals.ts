// The parts of Fengari 0.1.5's compiler that we touch. spec/runtime/vm/fengari.spec.ts holds them to this.
import type { RawInstruction } from "../bytecode/prototype.js";
import type { Bytes } from "../values/bytes.js";

export interface TString {
  getstr(): Uint8Array;
}

export interface TValue {
  value: unknown;
  ttisstring(): boolean;
  setfltvalue(value: number): void;
}

export interface Proto {
  readonly k: TValue[];
  readonly p: Proto[];
  readonly code: RawInstruction[];
  readonly lineinfo: number[];
  readonly upvalues: { name: TString; instack: number | boolean; idx: number }[];
  readonly locvars: { varname: TString; startpc: number; endpc: number }[];
  readonly numparams: number;
  readonly is_vararg: boolean;
  readonly maxstacksize: number;
  readonly linedefined: number;
  readonly lastlinedefined: number;
}

export interface Token {
  token: number;
  seminfo: { ts: TString };
}

export interface LexState {
  current: number;
  linenumber: number;
  lastline: number;
  envn: TString;
  readonly fs: FuncState;
  readonly t: Token;
  readonly lookahead: Token;
  readonly z: { zgetc(): number; isAhead(text: Bytes): boolean };
  readonly buff: { buffer: Uint8Array; n: number };
}

export interface FuncState {
  readonly f: Proto;
  readonly ls: LexState;
  readonly pc: number;
}

/** V8 keeps a short array in its heap, and asking for its `buffer` would move it out. */
const SHORT_ARRAY = 64;

export const bytesOf = (array: Uint8Array): Bytes =>
  array.length <= SHORT_ARRAY
    ? Reflect.apply(String.fromCharCode, undefined, array)
    : Buffer.from(array.buffer, array.byteOffset, array.length).toString("latin1");
