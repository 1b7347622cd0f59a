import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { parseSession } from "../../tls/session.js";
import { bufferFromBytes, bytesFromBuffer, checkString } from "../../vm/index.js";
import { choicesOf } from "./access.js";

export const sessionEntries: readonly Entry[] = [
  ngxFunction(
    {
      path: "ssl_session.get_session_id",
      syntax: "id = ssl_session.get_session_id()",
      summary: "The id of the session that is to be stored or fetched, in hexadecimal.",
      phases: ["ssl_session_fetch", "ssl_session_store"],
    },
    (runtime) => choicesOf(runtime).session!.id.toString("hex"),
  ),
  ngxFunction(
    {
      path: "ssl_session.get_serialized_session",
      syntax: "session = ssl_session.get_serialized_session()",
      summary: "The new session, as bytes.",
      phases: ["ssl_session_store"],
    },
    (runtime) => bytesFromBuffer(choicesOf(runtime).session!.serialized!),
  ),
  ngxFunction(
    {
      path: "ssl_session.set_serialized_session",
      syntax: "ok, err = ssl_session.set_serialized_session(session)",
      summary: "Gives the handshake a stored session to resume.",
      phases: ["ssl_session_fetch"],
      args: [checkString],
    },
    (runtime, bytes) => {
      const serialized = bufferFromBytes(bytes);
      if (!parseSession(serialized)) return failure("failed to de-serialize session");
      choicesOf(runtime).session!.serialized = serialized;
      return true;
    },
  ),
];
