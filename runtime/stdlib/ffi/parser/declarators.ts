// What a declaration puts around a name: `*name[4]`, `(*name)(int)`.
import type { Bytes } from "../../../vm/index.js";
import { CType, Kind, MAX_SIZE, UNKNOWN, VARIABLE } from "../types/ctype.js";
import { type Attributes, readAttributes, resized } from "./attributes.js";
import { invalidSize, readSize } from "./expressions.js";
import type { Lexer } from "./lexer.js";
import { readSpecifiers, type Specifiers, startsType } from "./specifiers.js";

export interface Declarator {
  /** Empty if it has none. */
  name: Bytes;
  type: CType;
  readonly attributes: Attributes;
}

/** A field, like a parameter, may or may not have a name. Its `aligned` is its own, and not its type's. */
type Naming = "named" | "unnamed" | "parameter" | "field";

/** Makes a type of the one that is written to its left. */
type Derivation = (type: CType) => CType;

const invalidType = (lexer: Lexer) => lexer.plainError("invalid C type");

function readPointer(lexer: Lexer, attributes: Attributes): Derivation {
  const isReference = lexer.next().text !== "*";
  const qualifiers = readAttributes(lexer, attributes);
  const isShort = attributes.isShortPointer;
  attributes.isShortPointer = false;
  return (type) => {
    if (isReference) return type.referent.reference;
    if (type.kind === Kind.Reference) throw invalidType(lexer);
    return (isShort ? new CType(Kind.Pointer, 4, 4, { element: type }) : type.pointer).qualified(qualifiers);
  };
}

function readArray(lexer: Lexer): Derivation {
  readAttributes(lexer, {});
  const length = lexer.accept("?") ? VARIABLE : lexer.at("]") ? UNKNOWN : readSize(lexer);
  lexer.expect("]");
  return (type) => {
    if (type.kind === Kind.Reference) throw invalidType(lexer);
    if (type.size === UNKNOWN || type.isVariable || length * type.size > MAX_SIZE) throw invalidSize(lexer);
    return type.array(length);
  };
}

/** Its opening parenthesis has been read. */
function readParameters(lexer: Lexer): Derivation {
  const parameters: CType[] = [];
  let isVariadic = false;
  while (!lexer.at(")") && !(isVariadic = lexer.accept("..."))) {
    const { type } = readDeclarator(lexer, readSpecifiers(lexer, ["register"]), "parameter");
    if (type.kind === Kind.Void) break;
    parameters.push(
      type.kind === Kind.Array ? type.element.pointer : type.kind === Kind.Function ? type.pointer : type,
    );
    if (!lexer.accept(",")) break;
  }
  lexer.expect(")");
  return (result) => {
    if (result.kind === Kind.Function || result.kind === Kind.Array) throw invalidType(lexer);
    return new CType(Kind.Function, UNKNOWN, 1, { element: result, signature: { parameters, isVariadic } });
  };
}

/** Gives the derivations in the order in which they apply, and notes the name and attributes in `declarator`. */
function readDerivations(lexer: Lexer, declarator: Declarator, naming: Naming): Derivation[] {
  const { attributes } = declarator;
  const pointers: Derivation[] = [];
  const suffixes: Derivation[] = [];
  let inner: Derivation[] = [];
  while (lexer.at("*") || lexer.at("&") || lexer.at("&&")) pointers.push(readPointer(lexer, attributes));
  if (lexer.accept("(")) {
    const startsWithQualifier = readAttributes(lexer, attributes) !== 0;
    if (naming !== "named" && (startsWithQualifier || lexer.at(")") || startsType(lexer))) {
      suffixes.push(lexer.nested(() => readParameters(lexer)));
    } else {
      inner = lexer.nested(() => readDerivations(lexer, declarator, naming));
      lexer.expect(")");
    }
  } else if (naming === "named" || (naming !== "unnamed" && lexer.sees("name"))) declarator.name = lexer.expectName();
  for (;;) {
    if (lexer.accept("[")) suffixes.push(readArray(lexer));
    else if (lexer.accept("(")) suffixes.push(lexer.nested(() => readParameters(lexer)));
    else break;
  }
  readAttributes(lexer, attributes);
  const alignment = naming === "field" ? undefined : attributes.alignment;
  const align: Derivation = (type) => (alignment === undefined ? type : type.aligned(alignment));
  return [...pointers, align, ...suffixes.reverse(), ...inner];
}

export function readDeclarator(lexer: Lexer, specifiers: Specifiers, naming: Naming): Declarator {
  const declarator = { name: "", type: specifiers.type, attributes: { ...specifiers.attributes } };
  const derivations = readDerivations(lexer, declarator, naming);
  declarator.type = resized(lexer, declarator.type, declarator.attributes);
  for (const derive of derivations) declarator.type = derive(declarator.type);
  return declarator;
}

export const readTypeName = (lexer: Lexer): CType => readDeclarator(lexer, readSpecifiers(lexer), "unnamed").type;
