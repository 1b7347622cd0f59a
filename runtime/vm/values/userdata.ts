import { state } from "../execution/state.js";
import type { LuaTable } from "./table.js";

export class Userdata<Data = unknown> {
  env: LuaTable | undefined = undefined;

  constructor(
    readonly data: Data,
    public metatable?: LuaTable,
  ) {}

  get type(): "userdata" | "cdata" {
    return "userdata";
  }
}

/** A value of ffi, or one that is a pointer on OpenResty and that libraries check by its `type`. */
export class Cdata<Data = unknown> extends Userdata<Data> {
  constructor(data: Data, metatable?: LuaTable) {
    super(data, metatable);
    state.sawCdata = true;
  }

  override get type(): "cdata" {
    return "cdata";
  }
}

/** All worlds have the same one, so it never changes. Each world has one metatable for all of them. */
export class LightUserdata extends Userdata {}

/** The null pointer: `ngx.null` and `cjson.null`. */
export const NULL: Userdata = new LightUserdata(null);
