// The text of an HTTP/1 head. Most of its lines are those of the response before, and are not checked or joined again.

import { validateHeaderName, validateHeaderValue } from "node:http";
import { type Bytes, flatten } from "../../../runtime/vm/index.js";

interface Line {
  readonly key: Bytes | number;
  readonly value: Bytes;
  readonly text: Bytes;
}

/** Later lines differ from one response to the next, or are too rare to be worth their memory. */
const REMEMBERED_LINES = 16;

/** By their place in the head. */
const latest: (Line | undefined)[] = Array.from({ length: REMEMBERED_LINES });

/** `key` is a header's name, or the status. It throws as Node's `writeHead` does. */
function lineAt(place: number, key: Bytes | number, value: Bytes): Bytes {
  const known = place < REMEMBERED_LINES ? latest[place] : undefined;
  if (known?.key === key && known.value === value) return known.text;
  if (typeof key === "string") validateHeaderName(key);
  validateHeaderValue(`${key}`, value);
  const text = typeof key === "string" ? `${key}: ${value}\r\n` : `HTTP/1.1 ${key} ${value}\r\n`;
  flatten(text);
  if (place < REMEMBERED_LINES) latest[place] = { key, value, text };
  return text;
}

/** `lines` holds name, value, name, value ... */
export function headText(status: number, reason: Bytes, lines: readonly Bytes[]): Bytes {
  let text = lineAt(0, status, reason);
  for (let index = 0; index < lines.length; index += 2) text += lineAt(1 + index / 2, lines[index], lines[index + 1]);
  return `${text}\r\n`;
}
