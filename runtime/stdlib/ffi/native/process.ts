import { loadPackage } from "../../../packages.js";
import { type Bytes, encodeUtf8 } from "../../../vm/index.js";
import { type Int, wrap64 } from "../memory/int64.js";
import type { ProcessMemory } from "../memory/memory.js";
import type { Koffi, KoffiLibrary, KoffiType, RawFunction, RawValue } from "./koffi.js";
import { insideGate } from "./stop-gate.js";

/** A function's types, as koffi knows them. */
export interface Prototype {
  readonly result: KoffiType;
  readonly parameters: readonly KoffiType[];
}

/** Pointers go to koffi and come back as plain integers. */
export const ADDRESS = "int64_t";

/** The C side of this thread: the process's symbols and memory, and calls either way. */
export class NativeProcess implements ProcessMemory {
  /** The executable, with the libraries that it was linked with or that were loaded as global. */
  readonly executable: KoffiLibrary;
  readonly move: ProcessMemory["move"];
  readonly fill: ProcessMemory["fill"];
  readonly stringLength: ProcessMemory["stringLength"];
  /** koffi never frees a type, so equal ones are made once. */
  private readonly types = new Map<string, KoffiType>();
  private readonly typeNumbers = new Map<KoffiType, number>();
  private readonly mallinfo: RawFunction | undefined;

  constructor(readonly koffi: Koffi) {
    this.executable = koffi.load(process.platform === "win32" ? "ucrtbase.dll" : null);
    this.move = this.function("memmove", "void", [ADDRESS, ADDRESS, "size_t"])!;
    this.fill = this.function("memset", "void", [ADDRESS, "int", "size_t"])!;
    this.stringLength = this.function("strlen", "size_t", [ADDRESS]) as (address: Int) => number;
    this.mallinfo = this.function("mallinfo2", this.struct(Array(10).fill("size_t")), []);
  }

  addressOf(bytes: Buffer): number {
    return Number(this.koffi.address(bytes));
  }

  /** How much `malloc` has handed out, where the C library tells. */
  allocatedBytes(): number | undefined {
    const counts = this.mallinfo && (insideGate(this.mallinfo) as Record<string, number>);
    // `hblkhd` and `uordblks`: what is mapped on its own, and the rest.
    return counts && counts.m4 + counts.m7;
  }

  symbol(library: KoffiLibrary, name: string): Int | undefined {
    try {
      return insideGate(() => wrap64(library.symbol(name), false));
    } catch {
      return undefined;
    }
  }

  /** One of the executable's functions, if it has it. */
  function(name: string, result: KoffiType, parameters: readonly KoffiType[]): RawFunction | undefined {
    const address = this.symbol(this.executable, name);
    return address === undefined ? undefined : this.bind(address, { result, parameters });
  }

  bind(address: Int, prototype: Prototype): RawFunction {
    return insideGate(() => this.koffi.decode(address, this.functionType(prototype)) as RawFunction);
  }

  /** Gives a JavaScript function an address. It must not throw. */
  register(callback: (...args: RawValue[]) => RawValue, prototype: Prototype): Int {
    const { koffi } = this;
    return insideGate(() => wrap64(koffi.register(callback, koffi.pointer(this.functionType(prototype))), false));
  }

  unregister(address: Int): void {
    insideGate(() => this.koffi.unregister(BigInt(address)));
  }

  /** Its members are called m0, m1 and so on. */
  struct(members: readonly string[]): KoffiType {
    const named = () => Object.fromEntries(members.map((type, index) => [`m${index}`, type]));
    return this.type("struct", members, () => insideGate(() => this.koffi.struct(named())));
  }

  private functionType({ result, parameters }: Prototype): KoffiType {
    return this.type("function", [result, ...parameters], () => this.koffi.proto(result, parameters));
  }

  private type(kind: string, parts: readonly KoffiType[], make: () => KoffiType): KoffiType {
    const key = [kind, ...parts.map((part) => this.typeNumbers.get(part) ?? part)].join();
    let type = this.types.get(key);
    if (type === undefined) {
      this.types.set(key, (type = make()));
      this.typeNumbers.set(type, this.typeNumbers.size);
    }
    return type;
  }
}

function load(): NativeProcess | Bytes {
  if (!["x64", "arm64"].includes(process.arch)) return `calls into C are not supported on ${process.arch}`;
  try {
    return insideGate(() => new NativeProcess(loadPackage("koffi")));
  } catch (error) {
    const cause = encodeUtf8((error as Error).message.split("\n")[0]);
    return `calls into C need the npm package koffi, which did not load (${cause})`;
  }
}

let loaded: NativeProcess | Bytes | undefined;

/** Loads koffi, or says why there is none. */
export const nativeProcess = (): NativeProcess | Bytes => (loaded ??= load());
