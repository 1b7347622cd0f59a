// Calls from Lua into C.
import { luaError, type LuaValue, NONE, operationError, type Results, tick } from "../../../vm/index.js";
import type { Block } from "../memory/block.js";
import type { Int } from "../memory/int64.js";
import type { KoffiType, RawFunction, RawValue } from "../native/koffi.js";
import { OpenSslErrors } from "../native/openssl-errors.js";
import { isPassedAsStruct, koffiTypeOf, prototypeOf } from "../native/passing.js";
import type { NativeProcess } from "../native/process.js";
import { insideGate } from "../native/stop-gate.js";
import { type CType, Kind } from "../types/ctype.js";
import { CObject } from "./cdata.js";
import { fromRaw, toRaw, variadicType } from "./marshalling.js";
import type { World } from "./world.js";

interface Binding {
  readonly native: NativeProcess;
  readonly run: RawFunction;
  readonly passesStructs: boolean;
  readonly readsErrorQueue: boolean;
}

const MAX_LENT = 16;
const LONG_STRING = 4096;
/** C's time cannot be counted, so a call costs enough for the watchdog to look at the clock soon. */
const CALL_FUEL = 50;

/**
 * C may keep a pointer to a string, as `BIO_new_mem_buf` does. What keeps it is then the call's result or its first
 * argument, so those hold on to their latest strings, and to one long one.
 */
function lend(block: Block, holder: LuaValue): void {
  if (!(holder instanceof CObject) || holder.lent?.includes(block)) return;
  const lent = (holder.lent ??= []);
  const replaced = block.size > LONG_STRING ? lent.findIndex(({ size }) => size > LONG_STRING) : -1;
  if (replaced >= 0 || lent.length >= MAX_LENT) lent.splice(Math.max(replaced, 0), 1);
  lent.push(block);
}

export class Calls {
  /** The addresses of the functions that read OpenSSL's error queue. */
  readonly errorReaders = new Set<Int>();
  /** Whether Lua has set `errno` since the last call. */
  isErrnoPending = false;
  /** What a callback has thrown, until the C function that called it has returned. */
  failure: { readonly thrown: unknown } | undefined = undefined;
  /** How many calls into C are under way. */
  depth = 0;
  private readonly bindings = new WeakMap<CType, Map<Int, Binding>>();
  private openSslErrors: OpenSslErrors | undefined = undefined;

  constructor(private readonly world: World) {}

  call(type: CType, callee: CObject, args: LuaValue[]): Results {
    const { parameters, isVariadic } = type.signature!;
    if (args.length < parameters.length || (args.length > parameters.length && !isVariadic)) {
      throw operationError("wrong number of arguments for function call");
    }
    tick(CALL_FUEL);
    const binding = this.bindings.get(type)?.get(callee.address) ?? this.bind(type, callee.address);
    return binding.passesStructs ? insideGate(() => this.pass(binding, type, args)) : this.pass(binding, type, args);
  }

  private pass(binding: Binding, { element, signature }: CType, args: LuaValue[]): Results {
    const { world } = this;
    const { parameters } = signature!;
    const blocks: Block[] = [];
    const raws: (RawValue | KoffiType)[] = [];
    for (let index = 0; index < args.length; index++) {
      const type = index < parameters.length ? parameters[index] : variadicType(args[index], index + 1);
      if (index >= parameters.length) raws.push(koffiTypeOf(binding.native, type));
      raws.push(toRaw(world, type, args[index], index + 1, blocks));
    }
    const raw = this.enter(binding, raws);
    const result = element.kind === Kind.Void ? undefined : fromRaw(world, element, raw, blocks);
    for (const block of blocks) {
      if (!block.isString) continue;
      lend(block, result);
      lend(block, args[0]);
    }
    return element.kind === Kind.Void ? NONE : result;
  }

  private enter({ native: { koffi }, run, readsErrorQueue }: Binding, raws: (RawValue | KoffiType)[]): RawValue {
    if (readsErrorQueue) this.openSslErrors?.putBack();
    if (this.isErrnoPending) koffi.errno(this.world.errno);
    this.isErrnoPending = false;
    this.depth++;
    let raw: RawValue;
    try {
      raw = run(...raws);
      this.world.errno = koffi.errno();
    } finally {
      // While an outer call runs, the queue is still its own.
      if (--this.depth === 0) this.openSslErrors?.takeOut();
    }
    const { failure } = this;
    this.failure = undefined;
    if (failure !== undefined) throw failure.thrown;
    return raw;
  }

  private bind(type: CType, address: Int): Binding {
    const native = this.world.native("call a C function");
    if (address === 0) throw luaError("attempt to call a NULL function pointer");
    this.openSslErrors ??= OpenSslErrors.of(native);
    const binding = {
      native,
      run: native.bind(address, prototypeOf(native, type)),
      passesStructs: [type.element, ...type.signature!.parameters].some(isPassedAsStruct),
      readsErrorQueue: this.errorReaders.has(address),
    };
    if (!this.bindings.has(type)) this.bindings.set(type, new Map());
    this.bindings.get(type)!.set(address, binding);
    return binding;
  }
}
