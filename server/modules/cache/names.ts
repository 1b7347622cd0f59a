// The names of a cache's files are nginx's, because programs purge an answer by removing its file.

import { type HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";

/** Lists, in which the spaces make no difference. */
const NEGOTIATED = ["accept-charset", "accept-encoding", "accept-language"];

const itemsOf = (list: Bytes): Bytes[] => list.split(/[ ,]+/).filter((item) => item !== "");

export const nameOf = (key: Bytes): Bytes => process.getBuiltinModule("node:crypto").hash("md5", bufferFromBytes(key));

/** The name for the answer to a request with these headers, given the key's own name and the answer's `Vary` lines. */
export function variantOf(name: Bytes, vary: readonly Bytes[], headers: HeaderList): Bytes {
  let text = Buffer.from(name, "hex").toString("latin1");
  for (const field of itemsOf(lowerCase(vary.join()))) {
    const values = headers.getAll(field);
    text += `${field}:${(NEGOTIATED.includes(field) ? itemsOf(values.join()) : values).join()}\r\n`;
  }
  return nameOf(text);
}
