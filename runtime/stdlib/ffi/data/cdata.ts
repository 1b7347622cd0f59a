import { Cdata, type LuaValue } from "../../../vm/index.js";
import type { Finalizer } from "../../memory/finalizers.js";
import type { Block, Place } from "../memory/block.js";
import type { Int } from "../memory/int64.js";
import type { CType } from "../types/ctype.js";
import { INT64, UINT64 } from "../types/primitives.js";
import type { World } from "./world.js";

/** A cdata that ffi has made. Its `data` is its world. */
export abstract class CValue extends Cdata<World> {
  constructor(
    world: World,
    readonly ctype: CType,
  ) {
    super(world, world.metatable);
  }
}

/** A boxed integer, float, bool or enum. A ctype is one too, as in LuaJIT, and its value is the type's id. */
export class CNumber extends CValue {
  constructor(
    world: World,
    ctype: CType,
    readonly value: Int,
    /** For a ctype: the type that it stands for. */
    readonly named?: CType,
  ) {
    super(world, ctype);
  }
}

/** Any other cdata: the place that a pointer or reference leads to, or where an aggregate or a function is. */
export class CObject extends CValue implements Place {
  /** Copies of the strings that C was given together with this, and may have kept a pointer to. */
  lent: Block[] | undefined = undefined;
  finalizer: Finalizer | undefined = undefined;

  constructor(
    world: World,
    ctype: CType,
    readonly block: Block | undefined,
    /** Only freeing a callback changes it. */
    public offset: Int,
  ) {
    super(world, ctype);
  }

  get address(): Int {
    return this.data.memory.addressOf(this.block, this.offset);
  }
}

/** The type that a ctype stands for, or that any other cdata has. */
export const typeOfCdata = (cdata: CValue): CType => (cdata instanceof CNumber && cdata.named) || cdata.ctype;

/** The value of an `int64_t` or `uint64_t`. */
export const int64Of = (value: LuaValue): Int | undefined =>
  value instanceof CNumber && (value.ctype === INT64 || value.ctype === UINT64) ? value.value : undefined;

export const isCtype = (value: LuaValue): value is CNumber => value instanceof CNumber && value.named !== undefined;
