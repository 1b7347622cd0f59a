// How a value of each C type is described to koffi.
import { luaError } from "../../../vm/index.js";
import { type CType, Kind, UNKNOWN } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import type { KoffiType } from "./koffi.js";
import { ADDRESS, type NativeProcess, type Prototype } from "./process.js";

const WORD = 8;
/** No calling convention passes a larger struct in registers. */
const LARGEST_IN_REGISTERS = 32;

/** Each number or pointer in the type, with its offset. */
function leaves(type: CType, offset: number): [type: CType, offset: number][] {
  if (type.kind === Kind.Record) return type.tag!.fields.flatMap((field) => leaves(field.type, offset + field.offset));
  if (type.kind < Kind.Complex) return [[type, offset]];
  const length = Math.max(type.length, 0);
  return Array.from({ length }, (_, index) => leaves(type.element, offset + index * type.element.size)).flat();
}

/**
 * The members of a struct that travels as this one does. Only the registers matter: whether each eight bytes hold
 * nothing but floats. That spares telling koffi of unions, bit fields and packing.
 */
function standInMembers(type: CType): string[] {
  const all = type.size <= LARGEST_IN_REGISTERS ? leaves(type, 0) : [];
  return Array.from({ length: Math.ceil(type.size / WORD) }, (_, word) => {
    const inside = all.filter(([, offset]) => Math.floor(offset / WORD) === word).map(([leaf]) => leaf);
    if (inside.length === 0 || inside.some((leaf) => leaf.kind !== Kind.Float)) return ["uint64_t"];
    if (inside.some((leaf) => leaf.size === WORD)) return ["double"];
    return type.size - word * WORD < WORD ? ["float"] : ["float", "float"];
  }).flat();
}

export const isPassedAsStruct = ({ kind }: CType): boolean => kind === Kind.Record || kind === Kind.Complex;

export function koffiTypeOf(native: NativeProcess, type: CType): KoffiType {
  const { kind, size, isUnsigned } = type;
  if (kind === Kind.Void) return "void";
  if (kind === Kind.Pointer || kind === Kind.Reference) return ADDRESS;
  if (isPassedAsStruct(type) && size > 0) return native.struct(standInMembers(type));
  if (!type.isNumber || size > WORD || size === UNKNOWN) {
    throw luaError(`a function that takes or returns '${describe(type)}' is not supported`);
  }
  return kind === Kind.Float ? (size === 4 ? "float" : "double") : `${isUnsigned ? "u" : ""}int${8 * size}_t`;
}

export function prototypeOf(native: NativeProcess, { element, signature }: CType): Prototype {
  const parameters = signature!.parameters.map((type) => koffiTypeOf(native, type));
  return {
    result: koffiTypeOf(native, element),
    parameters: signature!.isVariadic ? [...parameters, "..."] : parameters,
  };
}
