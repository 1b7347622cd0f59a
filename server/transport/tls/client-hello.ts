// A look at a TLS client's first message, before Node takes the socket. Node's own choice by name comes too late: it
// keeps the default server's ciphers, and its certificate too if that has another type of key.

import type { Socket } from "node:net";

const HANDSHAKE = 0x16;
const RECORD_HEAD = 5;
/** The message's type and length, the version and the random bytes. */
const FIXED_FIELDS = 38;
const SERVER_NAME = 0;

/** Calls back with the first record, or with nothing if the client speaks no TLS. All that came is left to be read. */
export function peekAtHello(socket: Socket, timeout: number, use: (record: Buffer | undefined) => void): void {
  let received = Buffer.alloc(0);
  const giveUp = () => socket.destroy();
  const timer = setTimeout(giveUp, timeout);
  const onData = (chunk: Buffer) => {
    received = Buffer.concat([received, chunk]);
    const isTls = received[0] === HANDSHAKE;
    if (isTls && (received.length < RECORD_HEAD || received.length < RECORD_HEAD + received.readUInt16BE(3))) return;
    clearTimeout(timer);
    socket.off("data", onData).off("end", giveUp).pause().unshift(received);
    use(isTls ? received : undefined);
  };
  socket.once("close", () => clearTimeout(timer));
  socket.on("data", onData).on("end", giveUp).on("error", giveUp).resume();
}

/** The server that the client asks for. Undefined if it names none, or the record is malformed or incomplete. */
export function serverNameIn(record: Buffer): string | undefined {
  const number = (at: number, width: number) => (at + width <= record.length ? record.readUIntBE(at, width) : Infinity);
  let at = RECORD_HEAD + FIXED_FIELDS;
  // The session, the ciphers and the compression methods, each with its length before it.
  for (const width of [1, 2, 1]) at += width + number(at, width);
  for (at += 2; at < record.length; at += 4 + number(at + 2, 2)) {
    if (number(at, 2) !== SERVER_NAME) continue;
    const end = at + 9 + number(at + 7, 2);
    return end <= record.length ? record.toString("latin1", at + 9, end) : undefined;
  }
  return undefined;
}
