// The two things that ffi reads: a list of declarations, and the name of a type.
import type { Bytes } from "../../../vm/index.js";
import { type CType, Kind } from "../types/ctype.js";
import { readPowerOfTwo } from "./attributes.js";
import { type Declarator, readDeclarator, readTypeName } from "./declarators.js";
import { Lexer, type Parameter } from "./lexer.js";
import type { Declaration, Scope } from "./scope.js";
import { readSpecifiers } from "./specifiers.js";
import { readInitializer } from "./tags.js";

export type { Parameter } from "./lexer.js";
export { Scope } from "./scope.js";

const MAX_REMEMBERED_TYPES = 2000;

function readPackPragma(lexer: Lexer): void {
  const { packing } = lexer;
  lexer.expect("(");
  if (lexer.sees("name")) {
    const action = lexer.next().text;
    if (action === "push") packing.push(packing.at(-1)!);
    else if (action !== "pop") throw lexer.plainError(`unexpected symbol near '${action}'`);
    else if (packing.length > 1) packing.pop();
    if (!lexer.accept(",")) return lexer.expect(")");
  }
  packing[packing.length - 1] = lexer.accept(")") ? Infinity : readPowerOfTwo(lexer);
}

/** What a preprocessor leaves behind: pragmas and line marks. */
function readDirective(lexer: Lexer): void {
  const { line } = lexer.next();
  const { text } = lexer.token;
  if (text !== "pragma" && text !== "line" && !lexer.sees("number")) throw lexer.error("unexpected symbol");
  lexer.next();
  if (text === "pragma" && lexer.token.text === "pack") {
    lexer.next();
    readPackPragma(lexer);
  }
  while (lexer.token.line === line && !lexer.sees("end")) lexer.next();
}

function declarationOf(lexer: Lexer, declarator: Declarator, storage: Bytes | undefined): Declaration {
  const { type } = declarator;
  if (storage === "typedef") return { kind: "typedef", type };
  const isConstant = type.kind !== Kind.Function && (storage === "static" || lexer.at("="));
  if (isConstant) return { kind: "constant", ...readInitializer(lexer, type) };
  return { kind: "extern", type, symbol: declarator.attributes.symbol || declarator.name };
}

function readDeclaration(lexer: Lexer, isFirst: boolean): void {
  const { names } = lexer.scope;
  const specifiers = readSpecifiers(lexer, ["typedef", "extern", "static"]);
  if (specifiers.type.tag !== undefined && (lexer.accept(";") || lexer.sees("end"))) return;
  do {
    const declarator = readDeclarator(lexer, specifiers, "named");
    const declaration = declarationOf(lexer, declarator, specifiers.storage);
    // Libraries declare the same names in their own ways, and the first one counts.
    if (!names.has(declarator.name)) names.set(declarator.name, declaration);
    if (declarator.type.kind === Kind.Function && lexer.accept("{")) {
      lexer.skipTo("{", "}");
      return void lexer.next();
    }
  } while (lexer.accept(","));
  if (!isFirst || !lexer.sees("end")) lexer.expect(";");
}

export class Parser {
  private readonly remembered = new Map<Bytes, CType>();

  constructor(readonly scope: Scope) {}

  /** `ffi.cdef`. A text with a mistake declares no name. */
  declare(source: Bytes, parameters: readonly Parameter[] = []): void {
    this.scope.atomically(() => {
      const lexer = new Lexer(source, this.scope, parameters);
      lexer.mayDeclareTags = true;
      for (let isFirst = true; !lexer.sees("end"); isFirst = false) {
        if (lexer.at("#")) readDirective(lexer);
        else if (!lexer.accept(";")) readDeclaration(lexer, isFirst);
      }
      lexer.expectEnd();
    });
  }

  typeOf(source: Bytes, parameters?: readonly Parameter[]): CType {
    return (parameters === undefined && this.remembered.get(source)) || this.readType(source, parameters);
  }

  private readType(source: Bytes, parameters: readonly Parameter[] | undefined): CType {
    return this.scope.atomically(() => {
      const lexer = new Lexer(source, this.scope, parameters ?? []);
      const type = readTypeName(lexer);
      lexer.expectEnd();
      if (this.remembered.size >= MAX_REMEMBERED_TYPES) this.remembered.clear();
      // Each `struct { ... }` is a type of its own.
      if (parameters === undefined && !lexer.hasDefinedTag) this.remembered.set(source, type);
      return type;
    });
  }
}
