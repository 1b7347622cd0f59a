import { Duplex } from "node:stream";
import type { SecureContext } from "node:tls";
import { parseClientHello } from "./client-hello.js";

const RECORD_HEAD = 5;
/** A client lists it among its ciphers, as a signal. */
const RENEGOTIATION_SIGNAL = 0x00ff;

const known = new WeakMap<SecureContext, readonly number[]>();

/** The numbers of a context's ciphers, in its order. Node does not tell them, but as a client it would offer them. */
export function ciphersOf(secureContext: SecureContext): readonly number[] {
  let ciphers = known.get(secureContext);
  if (ciphers) return ciphers;
  let record: Buffer = Buffer.alloc(0);
  const socket = new Duplex({
    read() {},
    write(chunk: Buffer, _, done) {
      record = Buffer.concat([record, chunk]);
      done();
    },
  });
  const client = process.getBuiltinModule("node:tls").connect({ socket, secureContext });
  client.on("error", () => {}).destroy();
  ciphers = parseClientHello(record.subarray(RECORD_HEAD))?.ciphers.filter((id) => id !== RENEGOTIATION_SIGNAL) ?? [];
  known.set(secureContext, ciphers);
  return ciphers;
}
