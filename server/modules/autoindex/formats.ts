// A folder's listing in each of nginx's formats, byte for byte: programs parse even the HTML.

import { isUtf8 } from "node:buffer";
import { formatHttpDate } from "../../../runtime/codec/http-date.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import { escapeComponent, escapeHtml, escapeJson } from "../../core/escapes.js";
import type { Entry } from "./entries.js";

const NAME_WIDTH = 50;

export interface HtmlStyle {
  readonly exactSize: boolean;
  /** Seconds ahead of GMT. */
  readonly offset: number;
  /** Whether a name's width is counted in characters, as opposed to bytes. */
  readonly isUtf8: boolean;
}

function roundedSize(size: number): Bytes {
  if (size >= 1024 ** 3) return `${Math.round(size / 1024 ** 3)}G`;
  if (size >= 1024 ** 2) return `${Math.round(size / 1024 ** 2)}M`;
  return size > 9999 ? `${Math.round(size / 1024)}K` : `${size}`;
}

function link({ name, type }: Entry, style: HtmlStyle): Bytes {
  const slash = type === "directory" ? "/" : "";
  const letters = style.isUtf8 && isUtf8(bufferFromBytes(name)) ? name.split(/(?![\x80-\xbf])/) : [...name];
  const shown = letters.length > NAME_WIDTH ? [...letters.slice(0, NAME_WIDTH - 3), ..."..>"] : [...letters, ...slash];
  const text = escapeHtml(shown.slice(0, NAME_WIDTH).join(""));
  return `<a href="${escapeComponent(name)}${slash}">${text}</a>${" ".repeat(Math.max(NAME_WIDTH - shown.length, 0))}`;
}

function htmlLine(entry: Entry, style: HtmlStyle): Bytes {
  const [, day, month, year, time] = formatHttpDate(entry.modified + style.offset).split(" ");
  const size = entry.type === "directory" ? "-" : style.exactSize ? `${entry.size}` : roundedSize(entry.size);
  return `${link(entry, style)} ${day}-${month}-${year} ${time.slice(0, 5)} ${size.padStart(style.exactSize ? 19 : 7)}\r\n`;
}

export function asHtml(entries: readonly Entry[], uri: Bytes, style: HtmlStyle): Bytes {
  const title = `Index of ${escapeHtml(uri)}`;
  return (
    `<html>\r\n<head><title>${title}</title></head>\r\n<body>\r\n<h1>${title}</h1><hr><pre><a href="../">../</a>\r\n` +
    `${entries.map((entry) => htmlLine(entry, style)).join("")}</pre><hr></body>\r\n</html>\r\n`
  );
}

export function asJson(entries: readonly Entry[]): Bytes {
  const items = entries.map(({ name, type, modified, size }) => {
    const fields = `"name":"${escapeJson(name)}", "type":"${type}", "mtime":"${formatHttpDate(modified)}"`;
    return `\r\n{ ${fields}${type === "file" ? `, "size":${size}` : ""} }`;
  });
  return `[${items.join(",")}\r\n]`;
}

export const asJsonp = (entries: readonly Entry[], callback: Bytes): Bytes =>
  `/* callback */\r\n${callback}(${asJson(entries)});`;

export function asXml(entries: readonly Entry[]): Bytes {
  const items = entries.map(({ name, type, modified, size }) => {
    const time = new Date(modified * 1000).toISOString().replace(".000", "");
    return `<${type} mtime="${time}"${type === "file" ? ` size="${size}"` : ""}>${escapeHtml(name)}</${type}>\r\n`;
  });
  return `<?xml version="1.0"?>\r\n<list>\r\n${items.join("")}</list>\r\n`;
}
