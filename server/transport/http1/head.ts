import type { ServerResponse } from "node:http";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { reasonPhraseOf } from "../../core/status.js";
import { keepingDisposition, parserAllowsKeepAlive, setHead } from "../../node-internals.js";
import { grouped, headLines } from "../head.js";
import type { Incoming } from "../incoming.js";
import { headText } from "./head-text.js";

/** How a client finds the end of the body. */
export type Framing = "length" | "chunked" | "close";

export const asChunk = (data: Bytes): Bytes => `${data.length.toString(16)}\r\n${data}\r\n`;

export function lastChunk(trailers: HeaderList | undefined): Bytes {
  let lines = "";
  trailers?.forEach((value, name) => (lines += `${name}: ${value}\r\n`));
  return `0\r\n${lines}\r\n`;
}

export function framingOf({ request, settings }: Exchange, hasLength: boolean): Framing {
  const { status, headerOnly } = request.response;
  if (hasLength || headerOnly || status === 101) return "length";
  return request.httpVersion > 1 && settings.chunked_transfer_encoding ? "chunked" : "close";
}

/** Whether the request and the response let the connection be used again. */
export function allowsKeepAlive(
  { request, output, worker }: Exchange,
  { response }: Incoming,
  framing: Framing,
): boolean {
  if (framing === "close" || output.endsKeepAlive || worker.runtime.exiting) return false;
  return parserAllowsKeepAlive(response) && request.response.headers.get("Connection") !== "close";
}

function connectionLines({ request, settings }: Exchange, framing: Framing, isKept: boolean): Bytes[] {
  if (request.response.status === 101) return ["Connection", "upgrade"];
  const announced = settings.keepalive_timeout?.announced ?? 0;
  const lines = framing === "chunked" ? ["Transfer-Encoding", "chunked"] : [];
  lines.push("Connection", isKept ? "keep-alive" : "close");
  if (isKept && announced > 0) lines.push("Keep-Alive", `timeout=${Math.floor(announced / 1000)}`);
  return lines;
}

/** Gives Node an HTTP/1 head, and returns its lines. */
export function writeHead(exchange: Exchange, response: ServerResponse, framing: Framing, isKept: boolean): Bytes[] {
  const { status } = exchange.request.response;
  const lines = keepingDisposition(headLines(exchange, connectionLines(exchange, framing, isKept)));
  // Node adds this of its own accord, unless it has been removed.
  if (framing === "close") response.removeHeader("Transfer-Encoding");
  response.writeHead(status, reasonPhraseOf(exchange.request.response), grouped(lines));
  return lines;
}

/** The same, for a response that no application has seen. Node leaves the framing of its body to the caller. */
export function writeOwnHead(exchange: Exchange, response: ServerResponse, framing: Framing, isKept: boolean): Bytes[] {
  const { status } = exchange.request.response;
  const lines = headLines(exchange, connectionLines(exchange, framing, isKept));
  const text = headText(status, reasonPhraseOf(exchange.request.response), lines);
  setHead(response, status, text, !isKept && status !== 101);
  return lines;
}
