// Datagrams leave before these calls return, so that the last lines of a process are not lost. None waits for a reader.

import type { Socket } from "node:dgram";
import { isIP } from "node:net";
import type * as Koffi from "koffi";
import { loadPackage } from "../../../runtime/packages.js";

const udpSockets = new Map<number, Socket>();

export function sendToPort(message: Buffer, address: string, port: number, failed: (error: Error) => void): void {
  const family = isIP(address);
  const socket = udpSockets.get(family) ?? openUdp(family);
  socket.send(message, port, address, (error) => error && failed(error));
}

function openUdp(family: number): Socket {
  const socket = process.getBuiltinModule("node:dgram").createSocket({
    type: family === 6 ? "udp6" : "udp4",
    // Node's own lookup takes a tick, even for an address.
    lookup: (address, _, found) => found(null, address, family),
  });
  // Each `send` is told of its own failure.
  socket.on("error", () => {}).unref();
  udpSockets.set(family, socket);
  return socket;
}

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const MSG_DONTWAIT = process.platform === "linux" ? 0x40 : 0x80;

let sendByLibc: ((message: Buffer, address: Buffer) => void) | undefined;

/** Node has no datagrams on Unix sockets, such as /dev/log, so this goes through the C library. */
export function sendToUnixSocket(message: Buffer, path: string, failed: (error: Error) => void): void {
  const name = Buffer.from(`${path}\0`);
  // A `sockaddr_un` begins with a short on Linux, and elsewhere with its length and a byte.
  const start = process.platform === "linux" ? Uint16Array.of(AF_UNIX) : Uint8Array.of(name.length + 2, AF_UNIX);
  try {
    sendByLibc ??= bindLibc();
    sendByLibc(message, Buffer.concat([Buffer.from(start.buffer), name]));
  } catch (error) {
    failed(error as Error);
  }
}

function bindLibc(): NonNullable<typeof sendByLibc> {
  const koffi = loadKoffi();
  const libc = koffi.load(null);
  const socket = libc.func("int socket(int, int, int)");
  const sendto = libc.func("long sendto(int, const void *, size_t, int, const void *, uint32_t)");
  const close = libc.func("int close(int)");
  const lastError = () => new Error(process.getBuiltinModule("node:util").getSystemErrorMap().get(-koffi.errno())?.[1]);
  // A socket for each message: a kept one would outlive its worker thread, and be inherited by commands.
  return (message, address) => {
    const descriptor = socket(AF_UNIX, SOCK_DGRAM, 0);
    if (descriptor < 0) throw lastError();
    try {
      if (sendto(descriptor, message, message.length, MSG_DONTWAIT, address, address.length) < 0) throw lastError();
    } finally {
      close(descriptor);
    }
  };
}

function loadKoffi(): typeof Koffi {
  try {
    return loadPackage("koffi");
  } catch (error) {
    throw new Error("a Unix socket needs the optional package koffi, which cannot be loaded", { cause: error });
  }
}
