import type { LuaTable } from "./table.js";

export class Userdata<Data = unknown> {
  env: LuaTable | undefined = undefined;

  constructor(
    readonly data: Data,
    public metatable?: LuaTable,
  ) {}

  get type(): "userdata" {
    return "userdata";
  }
}

/** The null pointer: `ngx.null` and `cjson.null`. */
export const NULL: Userdata = new Userdata(null);
