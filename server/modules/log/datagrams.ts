// Datagrams leave before these calls return, so that the last lines of a process are not lost. None waits for a reader.

import type { Socket } from "node:dgram";
import { isIP } from "node:net";
import { ADDRESS, type NativeProcess, nativeProcess } from "../../../runtime/stdlib/ffi/native/process.js";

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

type UnixSend = (message: Buffer, address: Buffer) => void;

let sendByLibc: UnixSend | undefined;

/** Node has no datagrams on Unix sockets, such as /dev/log, so this goes through the C library. */
export function sendToUnixSocket(message: Buffer, path: string, failed: (error: Error) => void): void {
  const native = nativeProcess();
  if (typeof native === "string") return failed(new Error(native));
  const name = Buffer.from(`${path}\0`);
  // A `sockaddr_un` begins with a short on Linux, and elsewhere with its length and a byte.
  const start = process.platform === "linux" ? Uint16Array.of(AF_UNIX) : Uint8Array.of(name.length + 2, AF_UNIX);
  try {
    sendByLibc ??= bindLibc(native);
    sendByLibc(message, Buffer.concat([Buffer.from(start.buffer), name]));
  } catch (error) {
    failed(error as Error);
  }
}

function bindLibc(native: NativeProcess): UnixSend {
  const socket = native.function("socket", "int", ["int", "int", "int"])!;
  const sendto = native.function("sendto", "long", ["int", ADDRESS, "size_t", "int", ADDRESS, "uint32_t"])!;
  const close = native.function("close", "int", ["int"])!;
  const errors = process.getBuiltinModule("node:util").getSystemErrorMap();
  const checked = (result: unknown): number => {
    if (Number(result) < 0) throw new Error(errors.get(-native.koffi.errno())?.[1]);
    return Number(result);
  };
  // A socket for each message: a kept one would outlive its worker thread, and be inherited by commands.
  return (message, address) => {
    const descriptor = checked(socket(AF_UNIX, SOCK_DGRAM, 0));
    try {
      checked(
        sendto(
          descriptor,
          native.addressOf(message),
          message.length,
          MSG_DONTWAIT,
          native.addressOf(address),
          address.length,
        ),
      );
    } finally {
      close(descriptor);
    }
  };
}
