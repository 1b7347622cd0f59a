import type { Bytes } from "../../../vm/index.js";

/** In this order, so that a range is a family: numbers, then what has an address as its value, then aggregates. */
export const enum Kind {
  Void,
  Bool,
  Integer,
  Enum,
  Float,
  Pointer,
  Reference,
  Function,
  Complex,
  Vector,
  Array,
  Record,
}

export const CONST = 1;
export const VOLATILE = 2;

/** The size of an incomplete or variable type, and the length of `[]`. */
export const UNKNOWN = -1;
/** The length of `[?]`. */
export const VARIABLE = -2;

export const MAX_SIZE = 0x7fffffff;
const POINTER_SIZE = 8;

export interface Field {
  /** Empty for a struct or union whose fields belong to the one around it. */
  readonly name: Bytes;
  readonly type: CType;
  readonly offset: number;
  /** Where a bit field lies in the integer of its type at `offset`. */
  readonly bits: { readonly position: number; readonly width: number } | undefined;
  /** Also when a struct around it is constant. */
  readonly isConst: boolean;
}

export interface Constant {
  readonly value: number;
  readonly type: CType;
}

/** What a struct, union or enum declares. Its qualified variants share it, and it may be filled in after them. */
export class Tag {
  /** In the order of initialization. */
  readonly fields: Field[] = [];
  /** By name, with those of unnamed members. */
  readonly members = new Map<Bytes, Field>();
  readonly constants = new Map<Bytes, Constant>();
  isDefined = false;
  /** A struct with a constant field cannot be assigned as a whole. */
  hasConstField = false;
  /** A struct that ends in `[?]`. */
  isVariable = false;

  constructor(
    readonly keyword: "struct" | "union" | "enum",
    readonly name: Bytes | undefined,
  ) {}
}

interface Signature {
  readonly parameters: readonly CType[];
  readonly isVariadic: boolean;
}

interface Parts {
  readonly element?: CType;
  readonly length?: number;
  readonly isUnsigned?: boolean;
  readonly tag?: Tag;
  readonly signature?: Signature;
}

let lastId = 0;

/** A C type. Those that are derived from the same one in the same way are the same object. */
export class CType {
  /** What `tonumber` gives of a ctype. */
  readonly id = ++lastId;
  /** What it points to, holds or returns. A type with no such part has itself. */
  readonly element: CType;
  readonly length: number;
  isUnsigned: boolean;
  readonly tag: Tag | undefined;
  readonly signature: Signature | undefined;
  /** Whether it is an array of one-byte integers, or a pointer to one. */
  readonly hasBytes: boolean;
  qualifiers = 0;
  /** Without qualifiers, and with its natural alignment. */
  plain: CType = this;
  private hasOwnAlignment = false;
  private pointerType: CType | undefined = undefined;
  private referenceType: CType | undefined = undefined;
  private variants: Map<string, CType> | undefined = undefined;
  private sequences: Map<string, CType> | undefined = undefined;

  constructor(
    readonly kind: Kind,
    public size: number,
    public alignment: number,
    private readonly parts: Parts = {},
  ) {
    this.element = parts.element ?? this;
    this.length = parts.length ?? 0;
    this.isUnsigned = parts.isUnsigned ?? false;
    this.tag = parts.tag;
    this.signature = parts.signature;
    const { element } = this;
    this.hasBytes =
      (kind === Kind.Array || kind === Kind.Pointer) && element.kind === Kind.Integer && element.size === 1;
  }

  get isNumber(): boolean {
    return this.kind >= Kind.Bool && this.kind <= Kind.Float;
  }

  get isAggregate(): boolean {
    return this.kind >= Kind.Array;
  }

  get isConst(): boolean {
    return (this.qualifiers & CONST) !== 0;
  }

  /** Whether it, or any part of it, is constant. */
  get hasConstPart(): boolean {
    return this.isConst || (this.kind === Kind.Array ? this.element.hasConstPart : this.tag?.hasConstField === true);
  }

  /** Whether each object of it is given a length when it is made. */
  get isVariable(): boolean {
    return this.length === VARIABLE || this.tag?.isVariable === true;
  }

  /** What a reference refers to; any other type itself. */
  get referent(): CType {
    return this.kind === Kind.Reference ? this.element : this;
  }

  get pointer(): CType {
    return (this.pointerType ??= new CType(Kind.Pointer, POINTER_SIZE, POINTER_SIZE, { element: this }));
  }

  get reference(): CType {
    return (this.referenceType ??= new CType(Kind.Reference, POINTER_SIZE, POINTER_SIZE, { element: this }));
  }

  array(length: number): CType {
    return this.sequence(Kind.Array, length, this.alignment);
  }

  vector(length: number): CType {
    return this.sequence(Kind.Vector, length, Math.max(this.alignment, Math.min(length * this.size, 16)));
  }

  qualified(qualifiers: number): CType {
    if ((qualifiers & ~this.qualifiers) === 0 || this.kind === Kind.Function) return this;
    const alignment = this.hasOwnAlignment ? this.alignment : undefined;
    // An array's qualifiers are those of its elements.
    if (this.kind !== Kind.Array) return this.plain.variant(this.qualifiers | qualifiers, alignment);
    const array = this.element.qualified(qualifiers).array(this.length);
    return alignment === undefined ? array : array.aligned(alignment);
  }

  aligned(alignment: number): CType {
    return this.kind === Kind.Function ? this : this.plain.variant(this.qualifiers, alignment);
  }

  /** Gives a struct, union or enum its layout, once its body has been read. */
  complete(size: number, alignment: number, isUnsigned = false): void {
    for (const type of [this, ...(this.variants?.values() ?? [])]) {
      type.size = size;
      type.isUnsigned = isUnsigned;
      if (!type.hasOwnAlignment) type.alignment = alignment;
    }
  }

  /** The size of an object of a variable type, or UNKNOWN if there can be none so long. */
  sizeWith(length: number): number {
    const tail = this.tag?.fields.at(-1)!.type ?? this;
    const size = (this.tag ? this.size : 0) + length * tail.element.size;
    return length >= 0 && size <= MAX_SIZE ? size : UNKNOWN;
  }

  private variant(qualifiers: number, alignment: number | undefined): CType {
    return remembered((this.variants ??= new Map()), `${qualifiers} ${alignment}`, () => {
      const type = new CType(this.kind, this.size, alignment ?? this.alignment, this.parts);
      type.isUnsigned = this.isUnsigned;
      type.qualifiers = qualifiers;
      type.plain = this;
      type.hasOwnAlignment = alignment !== undefined;
      return type;
    });
  }

  private sequence(kind: Kind, length: number, alignment: number): CType {
    return remembered((this.sequences ??= new Map()), `${kind} ${length}`, () => {
      const type = new CType(kind, length < 0 ? UNKNOWN : length * this.size, alignment, { element: this, length });
      type.qualifiers = this.qualifiers;
      return type;
    });
  }
}

function remembered(types: Map<string, CType>, key: string, make: () => CType): CType {
  if (!types.has(key)) types.set(key, make());
  return types.get(key)!;
}
