// Calls from C into Lua.
import { call, checkFunction, firstResult, functionTable, luaError, type LuaFunction } from "../../../vm/index.js";
import { LuaTable, type LuaValue, nativeFunction, NONE } from "../../../vm/index.js";
import { runUnattended } from "../../memory/unattended.js";
import type { Int } from "../memory/int64.js";
import type { RawValue } from "../native/koffi.js";
import { isPassedAsStruct, prototypeOf } from "../native/passing.js";
import { type CType, Kind } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { CObject } from "./cdata.js";
import { fromRaw, toRaw } from "./marshalling.js";
import type { World } from "./world.js";

interface Callback {
  readonly type: CType;
  body: LuaFunction;
}

/** Each lives until its `free` or the world's end, since nobody can tell how long C keeps it. */
export class Callbacks {
  private readonly living = new Map<Int, Callback>();

  /** What every function pointer has. */
  readonly metatype = LuaTable.fromRecord({
    __index: functionTable({
      set: (pointer, body) => {
        this.living.get(this.addressOf(pointer))!.body = checkFunction(body, 2);
        return NONE;
      },
      free: (pointer) => {
        this.free(this.addressOf(pointer));
        (pointer as CObject).offset = 0;
        return NONE;
      },
    }),
  });

  constructor(private readonly world: World) {}

  create(type: CType, body: LuaFunction): Int {
    const native = this.world.native("make a callback");
    const { parameters, isVariadic } = type.signature!;
    if (isVariadic || [type.element, ...parameters].some(isPassedAsStruct)) {
      throw luaError(`cannot convert 'function' to '${describe(type.pointer)}'`);
    }
    const callback = { type, body };
    const prototype = prototypeOf(native, type);
    let address: Int;
    try {
      address = native.register((...raws) => this.answer(callback, raws), prototype);
    } catch {
      throw luaError("too many callbacks");
    }
    this.living.set(address, callback);
    return address;
  }

  freeAll(): void {
    for (const address of this.living.keys()) this.free(address);
  }

  private free(address: Int): void {
    this.living.delete(address);
    this.world.native("free a callback").unregister(address);
  }

  private addressOf(pointer: LuaValue): Int {
    if (pointer instanceof CObject && this.living.has(pointer.address)) return pointer.address;
    throw luaError("bad callback");
  }

  /** An error cannot pass through C. It gets 0 from this and any further callback, and the error is raised behind it. */
  private answer(callback: Callback, raws: RawValue[]): RawValue {
    const { calls, host } = this.world;
    let result: RawValue = 0;
    const run = () => void (result = this.run(callback, raws));
    if (calls.depth === 0) runUnattended(host.vm, nativeFunction(run), [], "callback", host.warn);
    else if (calls.failure === undefined) {
      try {
        run();
      } catch (thrown) {
        calls.failure = { thrown };
      }
    }
    return result;
  }

  private run({ type: { element, signature }, body }: Callback, raws: RawValue[]): RawValue {
    const { world } = this;
    const args = signature!.parameters.map((type, index) => fromRaw(world, type, raws[index], []));
    const result = firstResult(call(body, ...args));
    return element.kind === Kind.Void ? undefined : toRaw(world, element, result, 0, []);
  }
}
