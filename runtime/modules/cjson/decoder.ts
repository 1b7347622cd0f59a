import { append, type Bytes, luaError, type LuaKey, LuaTable, type LuaValue, tick } from "../../vm/index.js";
import { END, QUOTE, Scanner } from "./scanner.js";
import type { Settings } from "./settings.js";

const [COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from(",:[]{}");

const KEY = "object key string";
const AFTER_MEMBER = "comma or object end";
const AFTER_ITEM = "comma or array end";

const NO_KEYS = new LuaTable().shape;
const REMEMBERED_DEPTHS = 16;

export class Decoder {
  /** The keys of the last object at each depth. The next one there mostly has the same, and then needs no look-ups. */
  private readonly lastShapes = Array.from({ length: REMEMBERED_DEPTHS }, () => NO_KEYS);

  constructor(private readonly settings: Settings) {}

  decode(text: Bytes): LuaKey {
    if (text.length >= 2 && (text.charCodeAt(0) === 0 || text.charCodeAt(1) === 0)) {
      throw luaError("JSON parser does not support UTF-16 or UTF-32");
    }
    tick(text.length >> 6);
    const scanner = new Scanner(text, this.settings);
    const value = this.value(scanner, 0);
    if (scanner.skipBlanks("the end") !== END) throw scanner.unexpected("the end");
    return value;
  }

  private value(scanner: Scanner, depth: number): LuaKey {
    const code = scanner.skipBlanks("value");
    if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) return scanner.scalar(code, "value");
    scanner.position++;
    if (++depth > this.settings.decodeMaxDepth) {
      throw luaError(`Found too many nested data structures (${depth}) at character ${scanner.position}`);
    }
    tick();
    return code === OPEN_OBJECT ? this.object(scanner, depth) : this.array(scanner, depth);
  }

  private array(scanner: Scanner, depth: number): LuaTable {
    let table: LuaTable;
    if (scanner.skipBlanks("value") === CLOSE_ARRAY) {
      scanner.position++;
      table = new LuaTable();
    } else {
      const items: LuaValue[] = [this.value(scanner, depth)];
      while (this.continues(scanner, CLOSE_ARRAY, AFTER_ITEM)) append(items, this.value(scanner, depth));
      table = new LuaTable(items);
    }
    if (this.settings.markArrays) table.setMetatable(this.settings.metatables.array);
    return table;
  }

  private object(scanner: Scanner, depth: number): LuaTable {
    if (scanner.skipBlanks(KEY) === CLOSE_OBJECT) {
      scanner.position++;
      return new LuaTable();
    }
    const guess = this.lastShapes[depth % REMEMBERED_DEPTHS];
    const { keys } = guess;
    // A copy of the keys is an array of the right size and of the general kind.
    const values: LuaValue[] = keys.slice();
    let count = 0;
    let isOpen = true;
    while (isOpen && count < keys.length && scanner.skipBlanks(KEY) === QUOTE) {
      if (!scanner.skipString(keys[count] as Bytes)) break;
      values[count++] = this.memberValue(scanner, depth);
      isOpen = this.continues(scanner, CLOSE_OBJECT, AFTER_MEMBER);
    }
    if (!isOpen && count === keys.length) return new LuaTable(undefined, guess, values);

    const table = new LuaTable();
    for (let slot = 0; slot < count; slot++) table.set(keys[slot], values[slot]);
    for (; isOpen; isOpen = this.continues(scanner, CLOSE_OBJECT, AFTER_MEMBER)) {
      if (scanner.skipBlanks(KEY) !== QUOTE) throw scanner.unexpected(KEY);
      table.set(scanner.string(KEY), this.memberValue(scanner, depth));
    }
    if (table.shape.shared) this.lastShapes[depth % REMEMBERED_DEPTHS] = table.shape;
    return table;
  }

  private memberValue(scanner: Scanner, depth: number): LuaKey {
    if (scanner.skipBlanks("colon") !== COLON) throw scanner.unexpected("colon");
    scanner.position++;
    return this.value(scanner, depth);
  }

  /** Reads a comma, or else the closing bracket. */
  private continues(scanner: Scanner, closer: number, expected: Bytes): boolean {
    const code = scanner.skipBlanks(expected);
    if (code !== COMMA && code !== closer) throw scanner.unexpected(expected);
    scanner.position++;
    return code === COMMA;
  }
}
