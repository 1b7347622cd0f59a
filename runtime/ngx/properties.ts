import { ALL_PHASES, IN_REQUEST, isHandshakePhase } from "../request/phase.js";
import type { Request } from "../request/request.js";
import { luaError, LuaTable, typeName } from "../vm/index.js";
import type { Property } from "./declare.js";
import { setStatus } from "./resp.js";

const status: Property = {
  path: "ngx.status",
  syntax: "ngx.status",
  summary: "The response's status; set it before the headers are sent.",
  phases: IN_REQUEST,
  get: ({ request }) => request.response.shownStatus,
  set: ({ request }, value) => setStatus(request, value),
};

/** As in lua-resty-core, the table of a TLS handshake is its own `__index`, and the metatable of its requests' tables. */
function newContext({ host, phase }: Request): LuaTable {
  const table = new LuaTable();
  const tls = host.clientTls?.();
  if (tls?.luaContext) table.setMetatable(tls.luaContext);
  else if (tls && isHandshakePhase(phase)) table.set("__index", table);
  return table;
}

const ctx: Property = {
  path: "ngx.ctx",
  syntax: "ngx.ctx",
  summary: "A table that lasts as long as the request; an internal redirect clears it.",
  phases: ALL_PHASES.filter((phase) => phase !== "init"),
  get: ({ request }) => (request.ctx ??= newContext(request)),
  set({ request }, value) {
    if (!(value instanceof LuaTable)) throw luaError(`ctx should be a table while getting a ${typeName(value)}`);
    request.ctx = value;
  },
};

const headersSent: Property = {
  path: "ngx.headers_sent",
  syntax: "sent = ngx.headers_sent",
  summary: "Whether the response's headers have been sent.",
  phases: IN_REQUEST,
  get: ({ request }) => request.response.isCommitted,
};

const isSubrequest: Property = {
  path: "ngx.is_subrequest",
  syntax: "value = ngx.is_subrequest",
  summary: "Whether the request is a capture.",
  phases: IN_REQUEST,
  get: ({ request }) => request.parent !== undefined,
};

export const NGX_PROPERTIES: readonly Property[] = [status, ctx, headersSent, isSubrequest];
