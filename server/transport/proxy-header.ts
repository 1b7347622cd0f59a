// The PROXY protocol's header, in its text form (version 1) and its binary one (version 2).

import { isIP, SocketAddress } from "node:net";
import { escapeForLog } from "../../runtime/codec/hex.js";
import { type Bytes, bytesFromBuffer } from "../../runtime/vm/index.js";
import type { ProxyHeader } from "../core/transport.js";

/** `header` is absent where the proxy speaks for itself, or of a kind of address that is not IP. */
export type ProxyReading = { readonly length: number; readonly header?: ProxyHeader } | { readonly error: Bytes };

const TEXT_SIGNATURE = "PROXY ";
const LONGEST_TEXT = 107;
const TEXT = /^PROXY TCP[46] ([\da-f.:]+) ([\da-f.:]+) (\d{1,5}) (\d{1,5})$/i;

const BINARY_SIGNATURE = "\r\n\r\n\0\r\nQUIT\n";
const BINARY_HEAD = 16;
const PROXY_COMMAND = 1;
/** By the byte for the family and the transport: TCP over IPv4, and over IPv6. */
const ADDRESS_WIDTHS: Partial<Record<number, number>> = { 0x11: 4, 0x21: 16 };

const broken = (text: Bytes): ProxyReading => ({ error: `broken header: "${escapeForLog(text.split(/[\r\n]/)[0])}"` });

/** Undefined while more is to come. */
export function readProxyHeader(received: Buffer): ProxyReading | undefined {
  const text = bytesFromBuffer(received.subarray(0, LONGEST_TEXT));
  const begins = (signature: Bytes) => signature.startsWith(text.slice(0, signature.length));
  if (begins(BINARY_SIGNATURE)) return readBinary(received);
  return begins(TEXT_SIGNATURE) ? readText(text) : broken(text);
}

function readText(text: Bytes): ProxyReading | undefined {
  const end = text.indexOf("\r\n");
  if (end < 0) return text.length < LONGEST_TEXT && !text.includes("\n") ? undefined : broken(text);
  const length = end + 2;
  if (text.startsWith("PROXY UNKNOWN")) return { length };
  const [, remoteAddress = "", localAddress = "", ...ports] = TEXT.exec(text.slice(0, end)) ?? [];
  const [remotePort, localPort] = ports.map(Number);
  if (!isIP(remoteAddress) || !isIP(localAddress) || remotePort > 65_535 || localPort > 65_535) return broken(text);
  return { length, header: { remoteAddress, remotePort, localAddress, localPort, fields: Buffer.alloc(0) } };
}

function readBinary(received: Buffer): ProxyReading | undefined {
  if (received.length < BINARY_HEAD) return undefined;
  const version = received[12] >> 4;
  if (version !== 2) return { error: `unknown PROXY protocol version: ${version}` };
  const length = BINARY_HEAD + received.readUInt16BE(14);
  if (received.length < length) return undefined;
  const width = ADDRESS_WIDTHS[received[13]];
  if ((received[12] & 0x0f) !== PROXY_COMMAND || width === undefined) return { length };
  const body = received.subarray(BINARY_HEAD, length);
  if (body.length < 2 * width + 4) return { error: "broken header: its addresses are cut short" };
  const header = {
    remoteAddress: addressText(body.subarray(0, width)),
    localAddress: addressText(body.subarray(width, 2 * width)),
    remotePort: body.readUInt16BE(2 * width),
    localPort: body.readUInt16BE(2 * width + 2),
    fields: Buffer.from(body.subarray(2 * width + 4)),
  };
  return { length, header };
}

function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join(".");
  return new SocketAddress({ address: bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:"), family: "ipv6" }).address;
}
