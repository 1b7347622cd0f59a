// Fengari's lexer, parser and code generator, adapted to LuaJIT's dialect and cut off from the rest of Fengari.
import { Raw } from "../bytecode/raw.js";
import { arithmetic, type ArithmeticEvent } from "../execution/operators.js";
import { tick } from "../execution/state.js";
import { bufferFromBytes, type Bytes } from "../values/bytes.js";
import { parseNumber } from "../values/number.js";
import { bytesOf, type FuncState, type Proto, type TString, type TValue } from "./internals.js";
import { argumentsLine, patchCharacterClasses, patchLexer } from "./lexer-dialect.js";
import { privateFengari } from "./loader.js";
import { SyntaxProblem } from "./syntax-errors.js";

/** As much of a lua_State as the parser uses. */
class ParserState {
  readonly l_G = { id_counter: 0 };
  readonly stack: unknown[] = [];
  top = 0;
  nCcalls = 0;
  errorLine = 0;
  message: Bytes = "";
}

interface Strings {
  luaS_hash(array: Uint8Array): string;
  luaS_hashlongstr(string: TString & { hash: string | null }): string;
}

/** Fengari's own hash is unpadded hex, under which different strings become one. */
export function patchStrings(strings: Strings): void {
  const hash = (array: Uint8Array) => `|${bytesOf(array)}`;
  strings.luaS_hash = hash;
  strings.luaS_hashlongstr = (string) => (string.hash ??= hash(string.getstr()));
}

/** By Lua 5.3's LUA_OP* numbers. */
const FOLDED: Readonly<Record<number, ArithmeticEvent>> = {
  0: "__add",
  1: "__sub",
  2: "__mul",
  3: "__mod",
  4: "__pow",
  5: "__div",
  12: "__unm",
};

const showCharacter = (code: number) => (code < 32 || code === 127 ? `char(${code})` : String.fromCharCode(code));

function patchObjects(objects: Record<string, unknown>): void {
  objects.luaO_str2num = (text: Uint8Array, result: TValue) => {
    const number = parseNumber(bytesOf(text));
    if (number === undefined) return 0;
    result.setfltvalue(number);
    return text.length + 1;
  };
  objects.luaO_arith = (_L: null, operator: number, a: TValue, b: TValue, result: TValue) =>
    result.setfltvalue(arithmetic(FOLDED[operator], a.value as number, b.value as number) as number);
  objects.luaO_pushfstring = (L: ParserState, format: Uint8Array, ...values: (Uint8Array | number)[]) => {
    L.message = bytesOf(format).replace(/%[sdc]/g, (directive) => {
      const value = values.shift()!;
      if (typeof value !== "number") return bytesOf(value);
      return directive === "%d" ? `${value}` : showCharacter(value);
    });
    return bufferFromBytes(L.message);
  };
}

/** The lists of the jumps that are taken when it is true, and when it is false. */
interface Condition {
  t: number;
  f: number;
}

interface CodeGenerator {
  luaK_exp2anyreg(fs: FuncState, expression: unknown): void;
  luaK_exp2anyregup(fs: FuncState, expression: unknown): void;
  luaK_goiftrue(fs: FuncState, condition: Condition): void;
  luaK_goiffalse(fs: FuncState, condition: Condition): void;
  luaK_patchtohere(fs: FuncState, jumps: number): void;
  luaK_codeAsBx(fs: FuncState, opcode: number, a: number, sBx: number): number;
  luaK_jump(fs: FuncState): number;
  luaK_fixline(fs: FuncState, line: number): void;
  luaK_prefix(fs: FuncState, operator: number, operand: unknown, line: number): void;
  luaK_posfix(fs: FuncState, operator: number, left: unknown, right: unknown, line: number): void;
}

function patchCodeGenerator(generator: CodeGenerator): void {
  const { luaK_codeAsBx, luaK_fixline, luaK_goiffalse, luaK_prefix, luaK_posfix } = generator;
  // Without jump threading, nothing enters a variable's scope or a loop except at its start. Lowering relies on that.
  generator.luaK_jump = (fs) => luaK_codeAsBx(fs, Raw.JMP, 0, -1);
  // In `up[key()] = value()`, Lua 5.3 reads the upvalue last. LuaJIT reads it first, before a call can replace it.
  generator.luaK_exp2anyregup = generator.luaK_exp2anyreg;
  // The parser asks for this only at `then break` and `then goto`, to make the test's jump theirs. On a line of its
  // own the statement needs its own jump, for hooks and breakpoints to find.
  generator.luaK_goiffalse = (fs, condition) => {
    if (fs.ls.linenumber === fs.ls.lastline) return luaK_goiffalse(fs, condition);
    generator.luaK_goiftrue(fs, condition);
    condition.t = generator.luaK_jump(fs);
    generator.luaK_patchtohere(fs, condition.f);
  };
  // In an expression over several lines, LuaJIT blames a call's opening parenthesis and an operator's last operand.
  generator.luaK_fixline = (fs, line) =>
    luaK_fixline(fs, fs.f.code[fs.pc - 1].opcode === Raw.CALL ? argumentsLine() : line);
  generator.luaK_prefix = (fs, operator, operand) => luaK_prefix(fs, operator, operand, fs.ls.lastline);
  generator.luaK_posfix = (fs, operator, left, right) => luaK_posfix(fs, operator, left, right, fs.ls.lastline);
}

interface Parser {
  Dyndata: new () => object;
  luaY_parser(L: ParserState, z: object, buffer: object, data: object, name: Uint8Array, first: number): { p: Proto };
}

const load = privateFengari({
  substitutes: {
    ldo: {
      luaD_inctop(L: ParserState) {
        L.stack[L.top++] = new (load<{ TValue: new () => TValue }>("lobject").TValue)();
      },
      luaD_throw(L: ParserState) {
        throw new SyntaxProblem(L.errorLine, L.message);
      },
    },
    ldebug: {
      luaG_addinfo(L: ParserState, message: Uint8Array, _source: TString, line: number) {
        L.errorLine = line;
        L.message = bytesOf(message);
        return message;
      },
    },
    lstate: {},
    ltm: {},
    lvm: {},
  },
  patches: {
    lstring: patchStrings,
    lobject: patchObjects,
    ljstype: patchCharacterClasses,
    llex: patchLexer,
    lcode: patchCodeGenerator,
  },
});

/** Throws a SyntaxProblem. */
export function compileToProto(source: Bytes): Proto {
  const { luaY_parser, Dyndata } = load<Parser>("lparser");
  const { MBuffer } = load<{ MBuffer: new () => object }>("lzio");
  let position = 0;
  const input = {
    zgetc() {
      // One token, such as a long string, may be most of the source.
      if ((position & 0xff) === 0xff) tick(16);
      return position < source.length ? source.charCodeAt(position++) : -1;
    },
    isAhead: (text: Bytes) => source.includes(text, position),
  };
  return luaY_parser(new ParserState(), input, new MBuffer(), new Dyndata(), new Uint8Array(), input.zgetc()).p;
}
