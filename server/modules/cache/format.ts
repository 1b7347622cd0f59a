// The bytes of a cache file: a head, and then the body. docs/proxy.md describes them. Files outlive the program that
// wrote them, so any change to these bytes needs a new version.

import { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";

const MAGIC = "resty-cache\n";
const VERSION = 1;

// The places of the fields. Numbers are little-endian.
const VERSION_AT = 12;
const HEAD_LENGTH_AT = 16;
/** Of all of the head that follows it. */
const HEAD_CHECKSUM_AT = 20;
const BODY_CHECKSUM_AT = 24;
const KEY_LENGTH_AT = 28;
const BODY_LENGTH_AT = 32;
const FRESH_UNTIL_AT = 40;
const WHILE_UPDATING_AT = 48;
const IF_ERROR_AT = 56;
const VARIANT_AT = 64;
const TEXT_AT = 96;

/** As in nginx's files, in which scripts look for this line. */
const KEY_LABEL = "\nKEY: ";

/** In seconds: until when an answer is fresh, and for how long after that its own headers allow its use. */
export interface Validity {
  readonly freshUntil: number;
  readonly whileUpdating: number;
  readonly ifError: number;
}

export interface StoredHead {
  readonly key: Bytes;
  /** For an answer with `Vary`, the digest of the request that it fits. */
  readonly variant: Bytes | undefined;
  readonly validity: Validity;
  readonly status: number;
  readonly reason: Bytes;
  readonly headers: HeaderList;
  readonly bodyLength: number;
  readonly bodyChecksum: number;
}

export const checksum = (data: Buffer, soFar = 0): number =>
  // Node's crc32 forgets its start when it is given nothing.
  data.length === 0 ? soFar : process.getBuiltinModule("node:zlib").crc32(data, soFar);

export function encodeHead(head: StoredHead): Buffer {
  let text = `${KEY_LABEL}${head.key}\n${head.status} ${head.reason}\n`;
  head.headers.forEach((value, name) => (text += `${name}:${value}\n`));
  const bytes = Buffer.alloc(TEXT_AT + text.length);
  bytes.write(MAGIC, "latin1");
  bytes.writeUInt32LE(VERSION, VERSION_AT);
  bytes.writeUInt32LE(bytes.length, HEAD_LENGTH_AT);
  bytes.writeUInt32LE(head.bodyChecksum, BODY_CHECKSUM_AT);
  bytes.writeUInt32LE(head.key.length, KEY_LENGTH_AT);
  bytes.writeDoubleLE(head.bodyLength, BODY_LENGTH_AT);
  bytes.writeDoubleLE(head.validity.freshUntil, FRESH_UNTIL_AT);
  bytes.writeDoubleLE(head.validity.whileUpdating, WHILE_UPDATING_AT);
  bytes.writeDoubleLE(head.validity.ifError, IF_ERROR_AT);
  bytes.write(head.variant ?? "", VARIANT_AT, "latin1");
  bytes.write(text, TEXT_AT, "latin1");
  bytes.writeUInt32LE(checksum(bytes.subarray(BODY_CHECKSUM_AT)), HEAD_CHECKSUM_AT);
  return bytes;
}

/** The length of the head that begins with these bytes. Undefined for a file of another kind or version. */
export function headLength(start: Buffer): number | undefined {
  if (start.length < TEXT_AT || start.toString("latin1", 0, VERSION_AT) !== MAGIC) return undefined;
  return start.readUInt32LE(VERSION_AT) === VERSION ? start.readUInt32LE(HEAD_LENGTH_AT) : undefined;
}

/** Undefined if it is damaged. */
export function decodeHead(bytes: Buffer): StoredHead | undefined {
  if (bytes.length <= TEXT_AT) return undefined;
  if (checksum(bytes.subarray(BODY_CHECKSUM_AT)) !== bytes.readUInt32LE(HEAD_CHECKSUM_AT)) return undefined;
  const text = bytes.toString("latin1", TEXT_AT);
  const keyEnd = KEY_LABEL.length + bytes.readUInt32LE(KEY_LENGTH_AT);
  const lines = text.slice(keyEnd + 1, -1).split("\n");
  const fields: Bytes[] = [];
  for (let index = 1; index < lines.length; index++) {
    const colon = lines[index].indexOf(":");
    fields.push(lines[index].slice(0, colon), lines[index].slice(colon + 1));
  }
  return {
    key: text.slice(KEY_LABEL.length, keyEnd),
    variant: bytes[VARIANT_AT] === 0 ? undefined : bytes.toString("latin1", VARIANT_AT, TEXT_AT),
    validity: {
      freshUntil: bytes.readDoubleLE(FRESH_UNTIL_AT),
      whileUpdating: bytes.readDoubleLE(WHILE_UPDATING_AT),
      ifError: bytes.readDoubleLE(IF_ERROR_AT),
    },
    status: Number(lines[0].slice(0, 3)),
    reason: lines[0].slice(4),
    headers: new HeaderList(fields),
    bodyLength: bytes.readDoubleLE(BODY_LENGTH_AT),
    bodyChecksum: bytes.readUInt32LE(BODY_CHECKSUM_AT),
  };
}
