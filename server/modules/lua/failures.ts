import { LuaRuntimeError, toJavaScriptError } from "../../../runtime/embedding/lua-runtime-error.js";
import type { Failure } from "../../../runtime/request/failure.js";
import { decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { Slot } from "../../core/state.js";
import { LoadFailure } from "./code-cache.js";

/** Why the request ends as it does. It is forgotten if an `error_page` takes the request elsewhere. */
export const failures = new Slot<Failure | LoadFailure>({ endsAtRedirect: true });

/** The Lua error that has ended the request, and that no page of the site's has taken. */
export function luaErrorOf(exchange: Exchange): Error | undefined {
  const failure = failures.get(exchange);
  const { runtime, response } = exchange.request;
  // A missing file is a 404, and an error page may be a redirect.
  if (!failure || (response.ended && response.errorStatus !== 500)) return undefined;
  if (!(failure instanceof LoadFailure)) return toJavaScriptError(runtime, failure.error, failure.traceback);
  const message = decodeUtf8(failure.message);
  return new LuaRuntimeError(message, message, "");
}
