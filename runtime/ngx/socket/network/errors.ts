import { LogLevel } from "../../../request/log.js";
import type { Request } from "../../../request/request.js";
import { describeSystemError, isSystemError } from "../../../stdlib/system-error.js";
import { type Bytes, encodeUtf8 } from "../../../vm/index.js";

/** What Lua is told, such as "connection refused". */
export const errorForLua = (error: Error): Bytes =>
  isSystemError(error) ? describeSystemError(error).toLowerCase() : encodeUtf8(error.message);

/** What the log is told, such as "connect() failed (111: Connection refused)". */
export function errorForLog(call: Bytes, error: Error): Bytes {
  const cause = isSystemError(error) ? `${-error.errno}: ${describeSystemError(error)}` : encodeUtf8(error.message);
  return `${call} failed (${cause})`;
}

/** Logs unless `lua_socket_log_errors` is off. */
export function logSocketError(request: Request, message: Bytes): void {
  if (request.settings.socketLogErrors) request.log(LogLevel.Error, message);
}
