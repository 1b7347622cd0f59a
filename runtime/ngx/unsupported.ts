import { functionTable, type LuaError, luaError, LuaTable, nativeFunction, rawToString } from "../vm/index.js";
import { type Declaration, type Entry, ngxFunction } from "./declare.js";

const NO_OPENSSL_OBJECTS = "Node does not give out OpenSSL's own objects";
const NO_PROXY_SSL_PHASES =
  "there are no proxy_ssl_*_by_lua phases; use `proxy_ssl_certificate` and `proxy_ssl_verify`";
const NO_TRACES = "there are no LuaJIT traces to show; remove the call";

/** All of ngx_lua, lua-resty-core and LuaJIT's tools that is not here, with the reason or what to use. */
export const UNSUPPORTED = {
  "ssl.export_keying_material_early": "Node accepts no early data; use `ssl.export_keying_material`",
  "ssl.get_server_random": "Node does not tell it",
  "ssl.get_req_ssl_pointer": NO_OPENSSL_OBJECTS,
  "ssl.get_upstream_ssl_pointer": NO_OPENSSL_OBJECTS,
  "ssl.ssl_session_reused": `${NO_OPENSSL_OBJECTS}; read \`$ssl_session_reused\``,
  "tcpsock:getsslpointer": NO_OPENSSL_OBJECTS,
  "tcpsock:getsslctx": NO_OPENSSL_OBJECTS,
  "tcpsock:settrustedstore": "Node takes no OpenSSL store; use `lua_ssl_trusted_certificate`",
  "ngx.proxyssl": NO_PROXY_SSL_PHASES,
  "ngx.ssl.proxysslcert": NO_PROXY_SSL_PHASES,
  "ngx.ssl.proxysslverify": NO_PROXY_SSL_PHASES,
  "jit.v": NO_TRACES,
  "jit.dump": NO_TRACES,
  "jit.p": "LuaJIT's profiler is not here; `node --cpu-prof` profiles the whole process",
};

export type UnsupportedName = keyof typeof UNSUPPORTED;

const unsupportedError = (name: UnsupportedName, member = ""): LuaError =>
  luaError(`${name}${member} is not supported: ${UNSUPPORTED[name]}`);

export const unsupportedDeclaration = (path: UnsupportedName): Declaration => ({
  path,
  syntax: path,
  summary: "Not supported.",
  unsupported: UNSUPPORTED[path],
});

export const unsupportedFunction = (path: UnsupportedName): Entry =>
  ngxFunction(unsupportedDeclaration(path), () => {
    throw unsupportedError(path);
  });

/** A table whose every field is a function that raises, so that code which only loads it still runs. */
export function unsupportedTable(name: UnsupportedName): LuaTable {
  const table = new LuaTable();
  table.setMetatable(
    functionTable({
      __index: (_table, key) =>
        nativeFunction(() => {
          throw unsupportedError(name, `.${rawToString(key)}`);
        }),
    }),
  );
  return table;
}
