// Where the fields of a struct or union lie, by GCC's rules as LuaJIT follows them.
import type { Bytes } from "../../../vm/index.js";
import { type CType, type Field, Kind, type Tag, UNKNOWN } from "./ctype.js";

/** What `__attribute__` has said of a field, or of a whole struct. */
interface Packing {
  readonly alignment?: number;
  readonly isPacked?: boolean;
}

export interface FieldDeclaration extends Packing {
  readonly name: Bytes;
  readonly type: CType;
  /** For a bit field. */
  readonly width?: number;
}

const MAX_RECORD_BITS = 2 ** 32;

const roundUp = (number: number, step: number): number => Math.ceil(number / step) * step;

function addField(tag: Tag, field: Field): void {
  const { name, type, offset } = field;
  tag.fields.push(field);
  tag.hasConstField ||= type.hasConstPart;
  const inherit = (inner: Field): Field => ({
    ...inner,
    offset: offset + inner.offset,
    isConst: inner.isConst || type.isConst,
  });
  for (const member of name === "" ? [...type.tag!.members.values()].map(inherit) : [field]) {
    if (!tag.members.has(member.name)) tag.members.set(member.name, member);
  }
  if (name === "") for (const [key, constant] of type.tag!.constants) tag.constants.set(key, constant);
}

/** Completes `record`, or answers false if a field's size is unknown or too large. `limit` is `#pragma pack`'s. */
export function layOut(
  record: CType,
  declarations: readonly FieldDeclaration[],
  packing: Packing,
  limit: number,
): boolean {
  const tag = record.tag!;
  const isUnion = tag.keyword === "union";
  let recordAlignment = packing.alignment ?? 1;
  let endBit = 0;
  for (const { name, type, width, alignment: asked, isPacked = packing.isPacked } of declarations) {
    const isOpenEnded = type.kind === Kind.Array && type.size === UNKNOWN && !isUnion;
    if (!isOpenEnded && (type.size === UNKNOWN || type.isVariable)) return false;
    const typeBits = isOpenEnded ? 0 : 8 * type.size;
    const alignment = Math.min(Math.max(isPacked ? 1 : type.alignment, asked ?? 1), limit);
    recordAlignment = Math.max(recordAlignment, alignment);

    let bit = isUnion ? 0 : endBit;
    const slack = bit % (8 * alignment);
    const followsOn = width && asked === undefined && (isPacked || slack + width <= typeBits);
    if (!followsOn) bit = roundUp(bit, 8 * alignment);
    endBit = Math.max(endBit, bit + (width ?? typeBits));
    if (endBit >= MAX_RECORD_BITS) return false;
    if (name === "" && width !== undefined) continue;

    const isWhole = width === undefined || (width === typeBits && bit % (8 * alignment) === 0);
    const bits = isWhole ? undefined : { position: bit % typeBits, width };
    addField(tag, { name, type, offset: (bit - (bits?.position ?? 0)) / 8, bits, isConst: type.isConst });
    tag.isVariable ||= type.isVariable;
  }
  record.complete(roundUp(endBit, 8 * recordAlignment) / 8, recordAlignment);
  return true;
}
