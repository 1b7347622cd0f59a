// Structs, unions and enums.
import { type Constant, CType, Kind, MAX_SIZE, Tag, UNKNOWN } from "../types/ctype.js";
import { type FieldDeclaration, layOut } from "../types/layout.js";
import { INT32, UINT32 } from "../types/primitives.js";
import { type Attributes, readAttributes } from "./attributes.js";
import { readDeclarator } from "./declarators.js";
import { integer, invalidSize, narrowed, readInteger, readSize } from "./expressions.js";
import type { Lexer } from "./lexer.js";
import { readSpecifiers, type Specifiers } from "./specifiers.js";

const MAX_BIT_FIELD_SIZE = 4;

/** The `= value` of a `static const` integer. */
export function readInitializer(lexer: Lexer, type: CType): Constant {
  if (type.kind !== Kind.Integer || !type.isConst || type.size > 4) throw lexer.plainError("invalid C type");
  lexer.expect("=");
  return narrowed(readInteger(lexer).value, type);
}

function readEnumerators(lexer: Lexer, type: CType): void {
  const { names } = lexer.scope;
  let constant = integer(-1);
  let isUnsigned = true;
  do {
    if (names.has(lexer.token.text)) throw lexer.plainError(`attempt to redefine '${lexer.token.text}'`);
    const name = lexer.expectName();
    const isGiven = lexer.accept("=");
    // One more than the largest `unsigned` is still one, though it is 0.
    const value: number = isGiven ? readInteger(lexer).value : constant.value + 1;
    constant = integer(value, value > MAX_SIZE || (!isGiven && constant.type === UINT32) ? UINT32 : INT32);
    isUnsigned &&= constant.value >= 0;
    names.set(name, { kind: "constant", ...constant });
    type.tag!.constants.set(name, constant);
  } while (lexer.accept(",") && !lexer.at("}"));
  lexer.expect("}");
  type.complete(4, 4, isUnsigned);
}

function readField(lexer: Lexer, specifiers: Specifiers): FieldDeclaration {
  const { name, type, attributes } = readDeclarator(lexer, specifiers, "field");
  let width: number | undefined;
  if (lexer.accept(":")) {
    width = readSize(lexer);
    readAttributes(lexer, attributes);
    const widest = type.kind === Kind.Bool ? 1 : type.kind === Kind.Integer ? 8 * type.size : -1;
    if (width > widest || type.size > MAX_BIT_FIELD_SIZE || (width === 0 && name !== "")) throw invalidSize(lexer);
  } else if (name === "" && type.tag === undefined) throw lexer.error("'<identifier>' expected");
  return { name, type, width, alignment: attributes.alignment, isPacked: attributes.isPacked };
}

function readFields(lexer: Lexer, { constants }: Tag): FieldDeclaration[] {
  const fields: FieldDeclaration[] = [];
  while (!lexer.accept("}")) {
    const specifiers = readSpecifiers(lexer, ["static"]);
    do {
      if (specifiers.storage === "static") {
        const { name, type } = readDeclarator(lexer, specifiers, "named");
        constants.set(name, readInitializer(lexer, type));
        continue;
      }
      // Only the last field may be without a size.
      if (fields.at(-1)?.type.size === UNKNOWN) throw invalidSize(lexer);
      const field = readField(lexer, specifiers);
      if (field.name !== "" || field.type.kind !== Kind.Enum) fields.push(field);
      else for (const [name, constant] of field.type.tag!.constants) constants.set(name, constant);
    } while (lexer.accept(","));
    lexer.expect(";");
  }
  return fields;
}

/** The type of the tag's name, which is declared here if it is new. */
function readTag(lexer: Lexer, attributes: Attributes): CType {
  const keyword = lexer.next().text as Tag["keyword"];
  const { tags } = lexer.scope;
  readAttributes(lexer, attributes);
  const name = lexer.at("{") ? undefined : lexer.expectName();
  let type = name === undefined ? undefined : tags.get(name);
  if (type === undefined) {
    if (name !== undefined && !lexer.mayDeclareTags) throw lexer.plainError(`undeclared or implicit tag '${name}'`);
    const isEnum = keyword === "enum";
    type = new CType(isEnum ? Kind.Enum : Kind.Record, UNKNOWN, isEnum ? 4 : 1, { tag: new Tag(keyword, name) });
    if (name !== undefined) tags.set(name, type);
  }
  const tag = type.tag!;
  if (tag.keyword !== keyword || (tag.isDefined && lexer.at("{"))) {
    throw lexer.plainError(`attempt to redefine '${name}'`);
  }
  return type;
}

/** As in LuaJIT, the struct shares its attributes with the declaration that it stands in. */
export function readTagged(lexer: Lexer, attributes: Attributes): CType {
  const type = readTag(lexer, attributes);
  if (!lexer.accept("{")) return type;
  lexer.hasDefinedTag = type.tag!.isDefined = true;
  if (type.kind === Kind.Enum) {
    readEnumerators(lexer, type);
    return type;
  }
  const fields = lexer.nested(() => readFields(lexer, type.tag!));
  const qualifiers = readAttributes(lexer, attributes);
  if (!layOut(type, fields, attributes, lexer.packing.at(-1)!)) throw invalidSize(lexer);
  return type.qualified(qualifiers);
}
