// Which pointers may stand for which.
import { type CType, Kind } from "./ctype.js";

const family = ({ kind }: CType): Kind =>
  kind === Kind.Enum ? Kind.Integer : kind === Kind.Complex || kind === Kind.Vector ? Kind.Array : kind;

/** Whether two types are the same but for their own qualifiers and their sign. */
export function areAlike(a: CType, b: CType): boolean {
  if (a === b) return true;
  const kind = family(a);
  if (kind !== family(b) || a.size !== b.size) return false;
  if (kind === Kind.Record) return a.tag === b.tag;
  if (kind !== Kind.Pointer && kind !== Kind.Array) return true;
  return a.element.qualifiers === b.element.qualifiers && areAlike(a.element, b.element);
}

/** Whether a pointer to `target` may be given the address of a `source` without a cast. */
export function mayPointTo(target: CType, source: CType): boolean {
  if ((source.qualifiers & ~target.qualifiers) !== 0) return false;
  return target.kind === Kind.Void || source.kind === Kind.Void || areAlike(target, source);
}

/** `ffi.istype` */
export function isOfType(wanted: CType, actual: CType): boolean {
  const [a, b] = [wanted.referent, actual.referent];
  if (a.plain === b.plain) return true;
  if (a.kind === Kind.Record) return b.kind === Kind.Pointer && b.element.tag === a.tag;
  const hasElements = family(a) === Kind.Pointer || family(a) === Kind.Array;
  return hasElements && family(a) === family(b) && a.size === b.size && areAlike(a.element, b.element);
}
