// Node takes a header's text as Latin-1, which suits bytes, except in the two cases that these functions avoid.

import type { OutgoingMessage } from "node:http";
import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";

function indexOfHeader(lines: readonly Bytes[], name: Bytes): number {
  for (let index = 0; index < lines.length; index += 2) {
    if (lines[index].length === name.length && lowerCase(lines[index]) === name) return index;
  }
  return -1;
}

/** Node decodes a Content-Disposition as UTF-8 once it has seen a Content-Length, so the length then goes last. */
export function keepingDisposition(lines: Bytes[]): Bytes[] {
  const length = indexOfHeader(lines, "content-disposition") < 0 ? -1 : indexOfHeader(lines, "content-length");
  return length < 0 ? lines : [...lines.toSpliced(length, 2), lines[length], lines[length + 1]];
}

/** `flushHeaders` would write an HTTP/1 head in UTF-8, and no public method sends it alone in another encoding. */
export function flushHead(message: OutgoingMessage & { _send?(data: string, encoding: string): void }): void {
  if (message._send) message._send("", "latin1");
  else message.flushHeaders();
}
