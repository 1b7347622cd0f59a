import { connect } from "node:net";

export interface Response {
  /** The code and the reason, or "none" if what came does not begin with a head. */
  readonly status: string;
  readonly headers: readonly string[];
  readonly body: string;
  /** Whether the body ended as the head promised. */
  readonly complete: boolean;
}

/** All that the server sends until it closes the connection, or undefined if it has not by then. */
export function send(port: number, bytes: string, timeout: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    let received = "";
    const socket = connect(port, "127.0.0.1").setEncoding("latin1");
    const timer = setTimeout(() => {
      resolve(undefined);
      socket.destroy();
    }, timeout);
    socket.on("data", (chunk: string) => (received += chunk));
    // A reset is one more way to close: what arrived before it is the answer.
    socket.on("error", () => {});
    socket.on("close", () => {
      clearTimeout(timer);
      resolve(received);
    });
    socket.write(bytes, "latin1");
  });
}

export function headerValue(headers: readonly string[], name: string): string | undefined {
  const line = headers.find((header) => header.toLowerCase().startsWith(`${name}:`));
  return line?.slice(name.length + 1).trim();
}

/** Splits a request or a response. Unlike Node's parser, it takes whatever a server may send. */
export function parseMessage(raw: string) {
  const end = raw.indexOf("\r\n\r\n");
  if (end < 0) return undefined;
  const [line, ...headers] = raw.slice(0, end).split("\r\n");
  const rest = raw.slice(end + 4);
  if (headerValue(headers, "transfer-encoding") === "chunked") return { line, headers, ...decodeChunks(rest) };
  return { line, headers, body: rest, complete: rest.length >= Number(headerValue(headers, "content-length") ?? 0) };
}

/** What is no chunk stays in the body, where the comparison sees it. */
function decodeChunks(rest: string): { body: string; complete: boolean } {
  let body = "";
  while (!rest.startsWith("0\r\n\r\n")) {
    const size = /^[\da-f]+\r\n/i.exec(rest)?.[0];
    if (!size) return { body: body + rest, complete: false };
    const end = size.length + parseInt(size, 16);
    body += rest.slice(size.length, end);
    rest = rest.slice(end + 2);
  }
  return { body: body + rest.slice(5), complete: true };
}

export function parseResponse(raw: string, method: string): Response {
  const message = parseMessage(raw);
  if (!message?.line.startsWith("HTTP/1.1 ")) return { status: "none", headers: [], body: raw, complete: false };
  const status = message.line.slice("HTTP/1.1 ".length);
  const needsNoBody = method === "HEAD" || /^[23]04/.test(status);
  return { status, headers: message.headers, body: message.body, complete: message.complete || needsNoBody };
}
