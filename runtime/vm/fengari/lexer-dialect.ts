// Makes Fengari's lexer produce LuaJIT's tokens.
import { CDATA_LITERAL, ENVIRONMENT } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import { tick } from "../execution/state.js";
import { bufferFromBytes } from "../values/bytes.js";
import { bytesOf, type LexState, type TString } from "./internals.js";
import { SyntaxProblem } from "./syntax-errors.js";

interface CharacterClasses {
  lislalpha(code: number): boolean;
  lislalnum(code: number): boolean;
}

/** LuaJIT allows any byte above 127 in a name. */
export function patchCharacterClasses(classes: CharacterClasses): void {
  const { lislalpha, lislalnum } = classes;
  classes.lislalpha = (code) => code > 127 || lislalpha(code);
  classes.lislalnum = (code) => code > 127 || lislalnum(code);
}

interface Lexer {
  readonly RESERVED: Readonly<Record<string, number>>;
  luaX_setinput(L: unknown, ls: LexState, ...rest: unknown[]): void;
  luaX_next(ls: LexState): void;
  luaX_lookahead(ls: LexState): number;
  luaX_newstring(ls: LexState, text: Uint8Array): TString;
}

const code = (character: string): number => character.charCodeAt(0);
const OPENERS = [code("("), code("{")];
const CLOSERS = [code(")"), code("}")];
const FIELD_MARKS = [code("."), code(":")];

/** A token takes as much time and memory as several loop iterations. */
const TOKEN_FUEL = 4;

function isCdataLiteral(digits: string, suffix: string): boolean {
  if (!/^(u?ll|llu)$/i.test(suffix)) return /^i$/i.test(suffix);
  return /^(\d+|0x[\da-f]+|0b[01]+)$/i.test(digits) && BigInt(digits) < 2n ** 64n;
}

let openerLines: number[] = [];
let lastArgumentsLine = 0;

/** The line on which the arguments that the parser has just read began. */
export const argumentsLine = (): number => lastArgumentsLine;

function moveLastJump({ fs, linenumber }: LexState): void {
  if (fs.f.code[fs.pc - 1]?.opcode === Raw.JMP) fs.f.lineinfo[fs.pc - 1] = linenumber;
}

export function patchLexer(lexer: Lexer): void {
  const { luaX_setinput, luaX_next, luaX_lookahead, luaX_newstring } = lexer;
  const { TK_BREAK, TK_EOS, TK_FLT, TK_GOTO, TK_IDIV, TK_LOCAL, TK_NAME, TK_SHL, TK_SHR, TK_STRING } = lexer.RESERVED;
  const operatorsOfLua53 = new Map([
    [TK_IDIV, "/"],
    [TK_SHL, "<"],
    [TK_SHR, ">"],
    ...["&", "|", "~"].map((symbol) => [code(symbol), symbol] as const),
  ]);

  lexer.luaX_setinput = (L, ls, ...rest) => {
    luaX_setinput(L, ls, ...rest);
    ls.envn = luaX_newstring(ls, bufferFromBytes(ENVIRONMENT));
    openerLines = [];
  };

  const peek = (ls: LexState) => (ls.lookahead.token === TK_EOS ? luaX_lookahead(ls) : ls.lookahead.token);
  lexer.luaX_lookahead = peek;

  lexer.luaX_next = (ls) => {
    tick(TOKEN_FUEL);
    const previous = ls.t.token;
    if (OPENERS.includes(previous)) openerLines.push(ls.linenumber);
    else if (CLOSERS.includes(previous)) lastArgumentsLine = openerLines.pop() ?? ls.linenumber;
    else if (previous === TK_STRING) lastArgumentsLine = ls.linenumber;
    // The jump was made before its keyword was read, and got the line of the token before.
    else if (previous === TK_BREAK || previous === TK_GOTO) moveLastJump(ls);

    luaX_next(ls);
    const { token } = ls.t;
    if (token === TK_FLT) readNumberSuffix(ls);
    else if (token === TK_GOTO && previous === TK_LOCAL) {
      // Libraries declare one that nothing uses, to learn whether LuaJIT has Lua 5.2's features, such as its `os.execute`.
      if (ls.z.isAhead("goto")) ls.t.token = TK_NAME;
    } else if (token === TK_GOTO) {
      const isName = FIELD_MARKS.includes(previous) || ![TK_NAME, TK_GOTO].includes(peek(ls));
      if (isName) ls.t.token = TK_NAME;
    } else if (operatorsOfLua53.has(token)) {
      throw new SyntaxProblem(ls.linenumber, `unexpected symbol near '${operatorsOfLua53.get(token)}'`);
    }
  };

  /** Fengari has no constant for `1LL` or `2i`, so each becomes a name that no program can spell. */
  function readNumberSuffix(ls: LexState): void {
    let suffix = "";
    for (; /\w/.test(String.fromCharCode(ls.current)); ls.current = ls.z.zgetc()) {
      suffix += String.fromCharCode(ls.current);
    }
    if (suffix === "") return;
    const digits = bytesOf(ls.buff.buffer.subarray(0, ls.buff.n));
    const literal = digits + suffix;
    if (!isCdataLiteral(digits, suffix)) throw new SyntaxProblem(ls.linenumber, `malformed number near '${literal}'`);
    ls.t.token = TK_NAME;
    ls.t.seminfo.ts = luaX_newstring(ls, bufferFromBytes(CDATA_LITERAL + literal));
  }
}
