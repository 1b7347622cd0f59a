// The types that C has without a declaration, as 64-bit systems lay them out.
import type { Bytes } from "../../../vm/index.js";
import { CONST, CType, Kind, UNKNOWN } from "./ctype.js";

const IS_WINDOWS = process.platform === "win32";
const MAX_NATURAL_ALIGNMENT = 16;

const integers = new Map<number, CType>();

export function integerType(size: number, isUnsigned: boolean): CType {
  const key = isUnsigned ? -size : size;
  const alignment = Math.min(size, MAX_NATURAL_ALIGNMENT);
  if (!integers.has(key)) integers.set(key, new CType(Kind.Integer, size, alignment, { isUnsigned }));
  return integers.get(key)!;
}

export const LONG_SIZE = IS_WINDOWS ? 4 : 8;

export const VOID = new CType(Kind.Void, UNKNOWN, 1);
export const BOOL = new CType(Kind.Bool, 1, 1, { isUnsigned: true });
/** `bool int`, for interfaces whose truth values take four bytes. */
export const WIDE_BOOL = new CType(Kind.Bool, 4, 4, { isUnsigned: true });
export const CHAR = integerType(1, process.platform === "linux" && process.arch !== "x64");
export const UINT8 = integerType(1, true);
export const INT32 = integerType(4, false);
export const UINT32 = integerType(4, true);
export const INT64 = integerType(8, false);
export const UINT64 = integerType(8, true);
export const FLOAT = new CType(Kind.Float, 4, 4);
export const DOUBLE = new CType(Kind.Float, 8, 8);
export const LONG_DOUBLE = new CType(Kind.Float, 16, 16);
export const COMPLEX_FLOAT = new CType(Kind.Complex, 8, 4, { element: FLOAT, length: 2 });
export const COMPLEX = new CType(Kind.Complex, 16, 8, { element: DOUBLE, length: 2 });

export const VOID_POINTER = VOID.pointer;
export const CONST_VOID_POINTER = VOID.qualified(CONST).pointer;
export const CONST_CHAR = CHAR.qualified(CONST);

export function predefinedTypes(): [name: Bytes, type: CType][] {
  const sized = [1, 2, 4, 8].flatMap((size): [Bytes, CType][] => [
    [`int${8 * size}_t`, integerType(size, false)],
    [`uint${8 * size}_t`, integerType(size, true)],
  ]);
  return [
    ...sized,
    ...Object.entries({ va_list: VOID_POINTER, __builtin_va_list: VOID_POINTER, __gnuc_va_list: VOID_POINTER }),
    ...Object.entries({ ptrdiff_t: INT64, ssize_t: INT64, intptr_t: INT64, size_t: UINT64, uintptr_t: UINT64 }),
    ["wchar_t", IS_WINDOWS ? integerType(2, true) : INT32],
  ];
}
