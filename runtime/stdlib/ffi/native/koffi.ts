// The little that is used of koffi, which may not be installed and so lends no types.
import type { Int } from "../memory/int64.js";

/** A name such as "int32_t", or what `struct` or `proto` has made. */
export type KoffiType = string | object;

/** A number or an address, or the members of a struct. */
export type RawValue = Int | Record<string, Int> | undefined;

export type RawFunction = (...args: (RawValue | KoffiType)[]) => RawValue;

export interface KoffiLibrary {
  symbol(name: string): bigint;
}

export interface Koffi {
  load(path: string | null, options?: { deep: boolean; lazy: boolean; global: boolean }): KoffiLibrary;
  proto(result: KoffiType, parameters: readonly KoffiType[]): KoffiType;
  pointer(type: KoffiType): KoffiType;
  struct(members: Record<string, KoffiType>): KoffiType;
  decode(source: Int | Buffer, type: KoffiType): unknown;
  encode(target: Buffer, type: KoffiType, value: RawValue): void;
  register(callback: (...args: RawValue[]) => RawValue, type: KoffiType): bigint;
  unregister(callback: bigint): void;
  address(bytes: Buffer): bigint;
  errno(value?: number): number;
}
