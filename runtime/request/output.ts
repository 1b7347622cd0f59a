import type { Request } from "./request.js";

// Each answers false when the Host failed.

export function sendHeaders(request: Request): boolean {
  const { response } = request;
  if (response.headersSent) return true;
  response.status ||= 200;
  const sent = request.host.sendHeaders();
  response.headersSent = true;
  return sent;
}

export function endResponse(request: Request): boolean {
  const { response } = request;
  if (response.ended || response.connectionTaken) return true;
  if (!sendHeaders(request)) return false;
  response.ended = true;
  return request.host.end();
}
