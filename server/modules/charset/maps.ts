// `charset_map`, and recoding a body by one.

import { isUtf8 } from "node:buffer";
import { lowerCase } from "../../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { BodyFilter } from "../../core/filter.js";

/** What each character of one set becomes in another. ASCII stays as it is unless it is listed. */
export interface CharsetMap {
  readonly from: Bytes;
  readonly to: Bytes;
  readonly characters: Map<Bytes, Bytes>;
}

export const findMap = (maps: readonly CharsetMap[], from: Bytes, to: Bytes): CharsetMap | undefined =>
  maps.find((map) => map.from === lowerCase(from) && map.to === lowerCase(to));

function readCharacter(code: Bytes, isWide: boolean, entry: Reading): Bytes {
  const bytes = Buffer.from(code.padStart(2, "0"), "hex");
  const isValid = isWide ? /^([\da-f]{2}){1,3}$/i.test(code) && isUtf8(bytes) : /^[\da-f]{1,2}$/i.test(code);
  if (!isValid) throw entry.mistake(`invalid value "${code}"`);
  return bytesFromBuffer(bytes);
}

/** Gives a map for each direction. */
export function readCharsetMap(reading: Reading): CharsetMap[] {
  const [from, to] = reading.args.map(lowerCase);
  if (from === to) throw reading.mistake(`"charset_map" between the same charsets "${from}" and "${to}"`);
  if (findMap(reading.scope.collection<CharsetMap[]>("charset_map", []), from, to)) {
    throw reading.mistake(`duplicate "charset_map" between "${from}" and "${to}"`);
  }
  const pairs = reading.entries.map((entry) => {
    if (entry.args.length !== 1) throw entry.mistake("invalid parameters number");
    return [readCharacter(entry.name, false, entry), readCharacter(entry.args[0], to === "utf-8", entry)] as const;
  });
  return [
    { from, to, characters: new Map(pairs) },
    { from: to, to: from, characters: new Map(pairs.map(([one, other]) => [other, one])) },
  ];
}

const UTF8_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^]/g;
const UNFINISHED_UTF8 = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/;

/** A character that the map lacks becomes `?`, or a numeric reference if it came as UTF-8. */
export class Recoder extends BodyFilter {
  /** The beginning of a character whose rest is still to come. */
  private held: Bytes = "";

  constructor(private readonly map: CharsetMap) {
    super();
  }

  override write(chunk: Bytes): boolean {
    const text = this.held + chunk;
    this.held = this.map.from === "utf-8" ? (UNFINISHED_UTF8.exec(text.slice(-3))?.[0] ?? "") : "";
    return this.next.write(this.recode(text.slice(0, text.length - this.held.length)));
  }

  override end(last: Bytes): boolean {
    return this.next.end(this.recode(this.held + last));
  }

  private recode(text: Bytes): Bytes {
    const { from, characters } = this.map;
    return text.replace(
      from === "utf-8" ? UTF8_CHARACTER : /[^]/g,
      (character) => characters.get(character) ?? unmapped(character),
    );
  }
}

function unmapped(character: Bytes): Bytes {
  if (character < "\x80") return character;
  return isUtf8(bufferFromBytes(character)) ? `&#${decodeUtf8(character).codePointAt(0)};` : "?";
}
