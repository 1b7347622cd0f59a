import type { Request } from "./request.js";

// Each answers false when the Host failed.

/** Only output and its end let the Host hold the head back; asking for the head alone sends it. */
export function sendHeaders(request: Request, mayHold: boolean): boolean {
  const { response } = request;
  if (response.headersSent) return true;
  response.status ||= 200;
  const sent = request.host.sendHeaders(mayHold);
  response.headersSent = true;
  return sent;
}

export function endResponse(request: Request): boolean {
  const { response } = request;
  if (response.ended || response.connectionTaken) return true;
  if (!sendHeaders(request, true)) return false;
  response.ended = true;
  return request.host.end();
}
