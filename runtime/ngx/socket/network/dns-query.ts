import type * as dnsPacket from "dns-packet";
import { loadPackage } from "../../../packages.js";
import type { Cancel } from "../../../scheduler/clock.js";
import { type HostAddress, ipVersion } from "./address.js";

export interface Question {
  readonly name: string;
  readonly type: "A" | "AAAA";
}

export interface DnsResponse {
  /** 0, or the server's error code. */
  readonly code: number;
  readonly records: readonly dnsPacket.Answer[];
}

const CODE_BITS = 0xf;
const FORMAT_ERROR = 1;

let loaded: typeof dnsPacket | undefined;

const packets = () => (loaded ??= loadPackage<typeof dnsPacket>("dns-packet"));

/** The message, if it is well formed and answers this query. */
function readResponse(bytes: Buffer, id: number, { name, type }: Question): dnsPacket.DecodedPacket | undefined {
  let message: dnsPacket.DecodedPacket;
  try {
    message = packets().decode(bytes);
  } catch {
    return undefined;
  }
  if (message.type !== "response" || message.id !== id) return undefined;
  // A server that could not read the question cannot repeat it.
  if ((message.flags! & CODE_BITS) === FORMAT_ERROR) return message;
  const [asked] = message.questions!;
  return asked?.type === type && asked.name.toLowerCase() === name ? message : undefined;
}

function overUdp({ host, port }: HostAddress, query: Buffer, hear: (bytes: Buffer) => void, fail: () => void): Cancel {
  const socket = process.getBuiltinModule("node:dgram").createSocket(ipVersion(host) === 6 ? "udp6" : "udp4");
  socket.on("message", hear).on("error", fail).unref();
  socket.connect(port, host, (error?: Error) => (error ? fail() : socket.send(query)));
  return () => void socket.close();
}

/** Over TCP, each message follows its length in two bytes. */
function overTcp(server: HostAddress, query: Buffer, hear: (bytes: Buffer) => void, fail: () => void): Cancel {
  const socket = process.getBuiltinModule("node:net").connect(server).unref();
  let received = Buffer.alloc(0);
  socket.on("error", fail).on("end", fail);
  socket.on("data", (chunk) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < 2 || received.length < 2 + received.readUInt16BE()) return;
    hear(received.subarray(2));
    fail();
  });
  socket.write(Buffer.concat([Buffer.of(query.length >> 8, query.length & 0xff), query]));
  return () => void socket.destroy();
}

/** Asks one server, once. `done` is called later, and gets nothing if the server cannot be reached. */
export function sendQuery(server: HostAddress, question: Question, done: (response?: DnsResponse) => void): Cancel {
  const id = process.getBuiltinModule("node:crypto").randomInt(0x10000);
  const query = packets().encode({ type: "query", id, flags: packets().RECURSION_DESIRED, questions: [question] });
  let close: Cancel | undefined;
  const cancel = (): void => {
    close?.();
    close = undefined;
  };
  const finish = (response?: DnsResponse): void => {
    if (close === undefined) return;
    cancel();
    done(response);
  };
  const fail = (): void => finish();
  const hearWhole = (bytes: Buffer): void => {
    const message = readResponse(bytes, id, question);
    if (message !== undefined) finish({ code: message.flags! & CODE_BITS, records: message.answers! });
  };
  const hearDatagram = (bytes: Buffer): void => {
    // A truncated message may end in the middle of a record, so only its header is read.
    const isOurs = bytes.length >= 4 && bytes.readUInt16BE(0) === id;
    if (!isOurs || (bytes.readUInt16BE(2) & packets().TRUNCATED_RESPONSE) === 0) return hearWhole(bytes);
    cancel();
    close = overTcp(server, query, hearWhole, fail);
  };
  close = overUdp(server, query, hearDatagram, fail);
  return cancel;
}
