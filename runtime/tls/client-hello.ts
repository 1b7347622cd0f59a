// A TLS client's first message (RFC 8446, 4.1.2).

import type { Bytes } from "../vm/index.js";

export enum Extension {
  ServerName = 0,
  StatusRequest = 5,
  SupportedGroups = 10,
  SessionTicket = 35,
  PreSharedKey = 41,
  SupportedVersions = 43,
}

export interface ClientHello {
  readonly random: Buffer;
  readonly sessionId: Buffer;
  readonly ciphers: readonly number[];
  /** In the client's order. */
  readonly extensions: ReadonlyMap<number, Buffer>;
  readonly serverName: Bytes | undefined;
  /** Undefined for a client that does not list them, as none did before TLS 1.3. */
  readonly versions: readonly number[] | undefined;
  readonly groups: readonly number[];
  /** The first of the TLS 1.3 sessions that it would resume. */
  readonly sessionIdentity: Buffer | undefined;
}

const CLIENT_HELLO = 1;

/** Clients send such numbers to keep servers tolerant of unknown ones (RFC 8701). */
export const isGrease = (number: number): boolean => (number & 0x0f0f) === 0x0a0a && number >> 8 === (number & 0xff);

/** It throws a RangeError at the end of its data. */
class Reader {
  private at = 0;

  constructor(private readonly data: Buffer) {}

  get isDone(): boolean {
    return this.at === this.data.length;
  }

  bytes(length: number): Buffer {
    if (this.at + length > this.data.length) throw new RangeError("the message is cut short");
    this.at += length;
    return this.data.subarray(this.at - length, this.at);
  }

  number(width: number): number {
    return this.bytes(width).readUIntBE(0, width);
  }

  /** Bytes that follow their length. */
  vector(width: number): Buffer {
    return this.bytes(this.number(width));
  }

  inner(width: number): Reader {
    return new Reader(this.vector(width));
  }

  /** A vector of 16-bit numbers. */
  numbers(width: number): number[] {
    const list = this.inner(width);
    const numbers = [];
    while (!list.isDone) numbers.push(list.number(2));
    return numbers;
  }
}

/** `message` is what the records hold. Undefined if it is malformed. */
export function parseClientHello(message: Buffer): ClientHello | undefined {
  try {
    const reader = new Reader(message);
    return reader.number(1) === CLIENT_HELLO ? readBody(reader.inner(3)) : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function readBody(body: Reader): ClientHello {
  const random = body.bytes(2 + 32).subarray(2);
  const sessionId = body.vector(1);
  const ciphers = body.numbers(2);
  body.vector(1);
  const extensions = new Map<number, Buffer>();
  const list = body.isDone ? body : body.inner(2);
  while (!list.isDone) extensions.set(list.number(2), list.vector(2));

  const open = (type: Extension) => (extensions.has(type) ? new Reader(extensions.get(type)!) : undefined);
  const names = open(Extension.ServerName)?.inner(2);
  return {
    random,
    sessionId,
    ciphers,
    extensions,
    serverName: names?.number(1) === 0 ? names.vector(2).toString("latin1") : undefined,
    versions: open(Extension.SupportedVersions)?.numbers(1),
    groups: open(Extension.SupportedGroups)?.numbers(2) ?? [],
    sessionIdentity: open(Extension.PreSharedKey)?.inner(2).vector(2),
  };
}
