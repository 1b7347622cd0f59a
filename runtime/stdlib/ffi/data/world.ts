import { type Bytes, luaError, type LuaTable, type LuaValue, type Vm } from "../../../vm/index.js";
import type { Finalizers } from "../../memory/finalizers.js";
import { Memory } from "../memory/memory.js";
import { type NativeProcess, nativeProcess } from "../native/process.js";
import { Parser, Scope } from "../parser/index.js";
import { type CType, Kind } from "../types/ctype.js";
import { Callbacks } from "./callbacks.js";
import { Calls } from "./calls.js";
import { CdataFinalizers } from "./finalizers.js";
import { cdataMetatable } from "./metatable.js";

export interface FfiHost {
  readonly vm: Vm;
  readonly mayCallC: boolean;
  /** The list that `collectgarbage` and the world's end go through. */
  readonly finalizers: Finalizers;
  /** For errors that have nobody to catch them. */
  readonly warn: (message: Bytes) => void;
}

const FORBIDDEN = "calls into C are turned off (--no-ffi, or the option ffi: false)";

/** lua-resty-core has declared these before any library loads, and some rely on it. */
const OPENRESTY_DECLARATIONS = `typedef unsigned char u_char;
  typedef struct { size_t len; const u_char *data; } ngx_str_t;
  typedef struct ngx_http_request_s ngx_http_request_t;
  void free(void *);`;

/** All the state of one Lua world's ffi. */
export class World {
  readonly metatable = cdataMetatable(this);
  readonly parser = new Parser(new Scope());
  readonly memory = new Memory(() => this.process);
  readonly calls = new Calls(this);
  readonly callbacks = new Callbacks(this);
  readonly finalizers = new CdataFinalizers(this);
  /** What `ffi.metatype` has set, by the plain type. */
  readonly metatypes = new WeakMap<CType, LuaTable>();
  /** As the latest call into C left it. Node's own work overwrites the real one. */
  errno = 0;

  constructor(readonly host: FfiHost) {
    this.parser.declare(OPENRESTY_DECLARATIONS);
  }

  /** The way into C, or the reason why there is none. */
  get process(): NativeProcess | Bytes {
    return this.host.mayCallC ? nativeProcess() : FORBIDDEN;
  }

  /** The way into C, for what cannot be done without. */
  native(action: Bytes): NativeProcess {
    const { process } = this;
    if (typeof process === "string") throw luaError(`cannot ${action}: ${process}`);
    return process;
  }

  /** A field of the metatype of a type, or of the type that it points to. */
  metamethod(ctype: CType, event: Bytes): LuaValue {
    const { referent } = ctype;
    const { plain, kind } = referent.kind === Kind.Pointer ? referent.element : referent;
    return (kind === Kind.Function ? this.callbacks.metatype : this.metatypes.get(plain))?.get(event);
  }
}
