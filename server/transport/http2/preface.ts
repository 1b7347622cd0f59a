// How a client begins: a fixed text, and then its SETTINGS. nginx also serves one that sends no SETTINGS, and Node does not.

import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { bridgeTo } from "../bridge.js";

const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const EMPTY_SETTINGS = Buffer.from([0, 0, 0, 4, 0, 0, 0, 0, 0]);
/** Where the first frame has its type, and its flags. */
const TYPE = PREFACE.length + 3;
const FLAGS = TYPE + 1;

const hasSettings = (start: Buffer): boolean => start[TYPE] === EMPTY_SETTINGS[3] && start[FLAGS] === 0;

/** `bare` if no SETTINGS have come with the text, and `absent` for another protocol. */
export type Preface = "whole" | "bare" | "absent";

/** Undefined while more is to come. */
export function readPreface(received: Buffer): Preface | undefined {
  const text = received.toString("latin1", 0, PREFACE.length);
  if (!PREFACE.startsWith(text)) return "absent";
  if (text !== PREFACE) return undefined;
  return hasSettings(received) ? "whole" : "bare";
}

/** For a bare preface. The client may be waiting for our SETTINGS, so its first frame cannot be waited for. */
export function supplyingSettings(socket: Socket): Duplex {
  // Closing both ways would reset a client that is still sending, and it could lose its response.
  const bridge = bridgeTo(socket, () => void socket.end());
  let start: Buffer | undefined = Buffer.alloc(0);
  socket.on("data", (chunk: Buffer) => {
    if (bridge.destroyed) return;
    if (!start) return void (bridge.push(chunk) || socket.pause());
    start = Buffer.concat([start, chunk]);
    if (start.length <= FLAGS) return;
    const supplied = hasSettings(start) ? [] : [EMPTY_SETTINGS];
    bridge.push(Buffer.concat([start.subarray(0, PREFACE.length), ...supplied, start.subarray(PREFACE.length)]));
    start = undefined;
  });
  return bridge;
}
