import { type Bytes, type LuaError, luaError, tick } from "../../../vm/index.js";
import { CType } from "../types/ctype.js";
import type { Scope } from "./scope.js";

/** What a `$` stands for: a type, a name or a number. */
export type Parameter = CType | Bytes | number;

export interface Token {
  readonly kind: "name" | "keyword" | "number" | "character" | "string" | "type" | "symbol" | "end";
  /** A keyword has its usual spelling, and a string or a character its bytes. */
  readonly text: Bytes;
  readonly line: number;
  readonly type?: CType;
}

/** Each keyword, followed by its other spellings. */
const SPELLINGS =
  "void,bool _Bool,char,int,float,double,long,short,__int8,__int16,__int32,__int64,struct,union,enum,sizeof," +
  "complex _Complex __complex __complex__,signed __signed __signed__,unsigned,const __const __const__," +
  "volatile __volatile __volatile__,restrict __restrict __restrict__,inline __inline __inline__," +
  "typedef,extern,static,auto,register,__extension__,__attribute__ __attribute,asm __asm __asm__,__declspec," +
  "__cdecl __thiscall __fastcall __stdcall,__ptr32,__ptr64,__alignof__ __alignof";
let keywords: Map<Bytes, Bytes> | undefined;

function keywordOf(word: Bytes): Bytes | undefined {
  keywords ??= new Map(
    SPELLINGS.split(",").flatMap((group) => group.split(" ").map((spelling, _, [usual]) => [spelling, usual])),
  );
  return keywords.get(word);
}

const BLANK = /[ \t-\r]+|\/\/.*|\/\*[^]*?(?:\*\/|$)/y;
const TOKEN = /([a-z_\x80-\xff][\w\x80-\xff]*)|(\d[\w.]*)|(["'])|\.\.\.|<<|>>|[<>=!]=|&&|\|\||->|[^]/iy;
const STRING_PART = /\\(?:([0-7]{1,3})|x([\da-fA-F]*)|([^]))|[^]/y;
const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

const MAX_NESTING = 100;

/** Reads C's tokens, one ahead, and holds what lasts for one text. */
export class Lexer {
  token: Token = { kind: "end", text: "", line: 1 };
  /** Only `ffi.cdef` may name a struct, union or enum for the first time. */
  mayDeclareTags = false;
  hasDefinedTag = false;
  /** The stack of `#pragma pack`: the largest alignment that a field may have. */
  readonly packing = [Infinity];
  private readonly source: Bytes;
  private position = 0;
  private line = 1;
  private nesting = 0;
  private parametersUsed = 0;

  constructor(
    source: Bytes,
    readonly scope: Scope,
    private readonly parameters: readonly Parameter[],
  ) {
    this.source = source.split("\0", 1)[0].replace(/\\\r?\n/g, "");
    this.next();
  }

  /** Moves on, and gives the token that it has passed. */
  next(): Token {
    const passed = this.token;
    this.token = this.read();
    return passed;
  }

  /** Whether that keyword or symbol is next. */
  at(text: Bytes): boolean {
    const { token } = this;
    return token.text === text && (token.kind === "symbol" || token.kind === "keyword");
  }

  sees(kind: Token["kind"]): boolean {
    return this.token.kind === kind;
  }

  accept(text: Bytes): boolean {
    return this.at(text) && this.next() !== undefined;
  }

  expect(text: Bytes): void {
    if (!this.accept(text)) throw this.error(`'${text}' expected`);
  }

  expectName(): Bytes {
    if (!this.sees("name")) throw this.error("'<identifier>' expected");
    return this.next().text;
  }

  expectEnd(): void {
    if (!this.sees("end")) throw this.error("'<eof>' expected");
    if (this.parametersUsed < this.parameters.length) throw this.plainError("wrong number of type parameters");
  }

  /** Passes all up to the `close` that matches an `open` which has been read. It stops on that token. */
  skipTo(open: Bytes, close: Bytes): void {
    for (let depth = 0; depth > 0 || !this.at(close); this.next()) {
      if (this.sees("end")) throw this.error(`'${close}' expected`);
      depth += this.at(open) ? 1 : this.at(close) ? -1 : 0;
    }
  }

  /** The type that the next token names, if it does. */
  get typeName(): CType | undefined {
    const declaration = this.sees("name") ? this.scope.names.get(this.token.text) : undefined;
    return declaration?.kind === "typedef" ? declaration.type : this.token.type;
  }

  nested<T>(parse: () => T): T {
    if (++this.nesting > MAX_NESTING) throw this.plainError("chunk has too many syntax levels");
    const result = parse();
    this.nesting--;
    return result;
  }

  error(problem: Bytes): LuaError {
    return this.plainError(`${problem} near '${this.token.text}'`);
  }

  plainError(problem: Bytes): LuaError {
    return luaError(this.line > 1 ? `${problem} at line ${this.line}` : problem);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.source);
    if (match !== null) this.position = pattern.lastIndex;
    return match;
  }

  private read(): Token {
    tick();
    for (let blank; (blank = this.match(BLANK));) this.line += blank[0].split("\n").length - 1;
    const { line } = this;
    const match = this.match(TOKEN);
    if (match === null) return { kind: "end", text: "<eof>", line };
    const [text, word, number, quote] = match;
    if (quote) return { kind: quote === '"' ? "string" : "character", text: this.readQuoted(quote), line };
    if (text === "$") return this.readParameter();
    const keyword = word && keywordOf(word);
    if (keyword) return { kind: "keyword", text: keyword, line };
    return { kind: word ? "name" : number ? "number" : "symbol", text, line };
  }

  private readQuoted(quote: Bytes): Bytes {
    let text = "";
    for (let part; (part = this.match(STRING_PART));) {
      const [whole, octal, hex, escaped] = part;
      if (whole === quote) return text;
      const code = octal ? parseInt(octal, 8) : hex === undefined ? ESCAPES[escaped] : parseInt(hex.slice(-2), 16);
      text += code === undefined ? (escaped ?? whole) : String.fromCharCode(code & 0xff);
    }
    throw this.plainError("unfinished string near '<eof>'");
  }

  private readParameter(): Token {
    const parameter = this.parameters[this.parametersUsed++];
    const { line } = this;
    if (parameter === undefined) throw this.plainError("wrong number of type parameters");
    if (parameter instanceof CType) return { kind: "type", text: "$", line, type: parameter };
    return { kind: typeof parameter === "number" ? "number" : "name", text: String(parameter), line };
  }
}
