// What the functions of `ngx.ssl` and its submodules have in common.

import { phaseError } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import type { Runtime } from "../../request/runtime.js";
import { OpenSslError } from "../../tls/certificates.js";
import type { ClientTls, HandshakeChoices } from "../../tls/client-tls.js";
import type { Results } from "../../vm/index.js";

export const BAD_REQUEST = "bad request";

/** Gives an OpenSslError to Lua as `nil, message`. */
export function orFailure(run: () => Results): Results {
  try {
    return run();
  } catch (error) {
    if (error instanceof OpenSslError) return failure(error.message);
    throw error;
  }
}

/** Undefined where there is no client, or it speaks no TLS. */
export function tlsOf({ request }: Runtime): ClientTls | undefined {
  if (request.phase === "init") throw phaseError("init");
  return request.host.clientTls?.();
}

export function withTls(runtime: Runtime, use: (tls: ClientTls) => Results): Results {
  const tls = tlsOf(runtime);
  return tls ? orFailure(() => use(tls)) : failure(BAD_REQUEST);
}

/** For a function that only the handshake's phases may call. */
export const choicesOf = (runtime: Runtime): HandshakeChoices => tlsOf(runtime)!.choices!;
