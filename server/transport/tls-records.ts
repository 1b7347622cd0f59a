// A look at a TLS client's first message, before Node takes the socket. Node's own choice by name comes too late: it
// keeps the default server's ciphers and protocols.

import { type ClientHello, parseClientHello } from "../../runtime/tls/client-hello.js";

const HANDSHAKE = 0x16;
const RECORD_HEAD = 5;
const MESSAGE_HEAD = 4;

/** A client's hello has one or two thousand bytes, in one record or a few. */
export const MAX_HELLO_BYTES = 65_536;
const MAX_RECORDS = 64;

/** Undefined while more is to come. */
export function readClientHello(received: Buffer): ClientHello | "plain" | "malformed" | undefined {
  if (received[0] !== HANDSHAKE) return "plain";
  let message = Buffer.alloc(0);
  for (let at = 0, records = 0; records < MAX_RECORDS; records++) {
    if (received.length < at + RECORD_HEAD) return undefined;
    if (received[at] !== HANDSHAKE) return "malformed";
    const end = at + RECORD_HEAD + received.readUInt16BE(at + 3);
    if (received.length < end) return undefined;
    message = Buffer.concat([message, received.subarray(at + RECORD_HEAD, end)]);
    at = end;
    if (message.length < MESSAGE_HEAD) continue;
    const length = MESSAGE_HEAD + message.readUIntBE(1, 3);
    if (length > MAX_HELLO_BYTES) return "malformed";
    if (message.length >= length) return parseClientHello(message) ?? "malformed";
  }
  return "malformed";
}
