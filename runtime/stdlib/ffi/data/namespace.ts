// `ffi.C` and what `ffi.load` returns.
import { type Bytes, checkString, functionTable, luaError, LuaTable, type LuaValue } from "../../../vm/index.js";
import { NONE, operationError, Userdata } from "../../../vm/index.js";
import type { Int } from "../memory/int64.js";
import type { KoffiLibrary } from "../native/koffi.js";
import { nginxSymbol } from "../native/nginx-symbols.js";
import { readsErrorQueue } from "../native/openssl-errors.js";
import { Kind } from "../types/ctype.js";
import { assign, constantError, load } from "./access.js";
import { CObject } from "./cdata.js";
import type { World } from "./world.js";

/** They would take OpenSSL away from Node too. */
const REFUSED = ["OPENSSL_cleanup"];

/** `title` names the library in errors. Without a library, the symbols are the executable's. */
export function namespace(world: World, title: Bytes, library?: KoffiLibrary): Userdata {
  const addresses = new Map<Bytes, Int>();
  /** The functions and constants that have been asked for. */
  const known = new LuaTable();

  function declarationOf(key: LuaValue) {
    const name = checkString(key, 2);
    const declaration = world.parser.scope.names.get(name);
    if (declaration === undefined || declaration.kind === "typedef") {
      throw operationError(`missing declaration for symbol '${name}'`);
    }
    return declaration;
  }

  function resolve(symbol: Bytes): Int {
    const native = world.native(`use the C symbol '${symbol}'`);
    const isOwn = library === undefined || library === native.executable;
    if (isOwn && REFUSED.includes(symbol)) throw luaError(`${symbol} is not supported: Node uses the same OpenSSL`);
    const address =
      native.symbol(library ?? native.executable, symbol) ?? (library ? undefined : nginxSymbol(native, symbol));
    if (address === undefined) throw operationError(`${title}: undefined symbol: ${symbol}`);
    if (readsErrorQueue(symbol)) world.calls.errorReaders.add(address);
    addresses.set(symbol, address);
    return address;
  }

  const addressOf = (symbol: Bytes): Int => addresses.get(symbol) ?? resolve(symbol);

  const metatable = functionTable({
    __index(_, key) {
      let value = known.get(key);
      if (value !== undefined) return value;
      const declaration = declarationOf(key);
      const { type } = declaration;
      if (declaration.kind === "constant") value = declaration.value;
      else if (type.kind === Kind.Function) value = new CObject(world, type, undefined, addressOf(declaration.symbol));
      else return load(world, type, undefined, addressOf(declaration.symbol));
      known.set(key!, value);
      return value;
    },

    __newindex(_, key, value) {
      const declaration = declarationOf(key);
      if (declaration.kind === "constant" || declaration.type.kind === Kind.Function) throw constantError();
      assign(world, declaration.type, undefined, addressOf(declaration.symbol), value);
      return NONE;
    },
  });
  return new Userdata(undefined, metatable);
}
