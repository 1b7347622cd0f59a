import { cached } from "../stdlib/string/cache.js";
import { type Bytes, intern } from "../vm/index.js";

const NO_HEADERS: Bytes[] = [];

/** Lowers ASCII letters only; `toLowerCase` would also change bytes above 127. */
export const lowerCase = (bytes: Bytes): Bytes =>
  /[\x80-\xff]/.test(bytes) ? bytes.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : bytes.toLowerCase();

/** `lowerCase` for the names that come again and again. The result is quick to compare and to look up. */
export const lowerName = cached((name): Bytes => intern(lowerCase(name)));

/** `lowerCase` for one byte. */
export const lowerCode = (code: number): number => (code >= 0x41 && code <= 0x5a ? code + 0x20 : code);

export function sameName(a: Bytes, b: Bytes): boolean {
  if (a.length !== b.length) return false;
  if (a === b) return true;
  for (let index = 0; index < a.length; index++) {
    if (lowerCode(a.charCodeAt(index)) !== lowerCode(b.charCodeAt(index))) return false;
  }
  return true;
}

/** Headers in their order and their original case. Names match in any case. */
export class HeaderList {
  private owned = false;

  /** `lines` holds name, value, name, value ..., like Node's `rawHeaders`. It is copied before the first change. */
  constructor(private lines: Bytes[] = NO_HEADERS) {}

  /** Name, value, name, value ... */
  get raw(): readonly Bytes[] {
    return this.lines;
  }

  /** The first value. */
  get(name: Bytes): Bytes | undefined {
    const index = this.find(name, 0);
    return index < 0 ? undefined : this.lines[index + 1];
  }

  getAll(name: Bytes): Bytes[] {
    const values = [];
    for (let at = this.find(name, 0); at >= 0; at = this.find(name, at + 2)) values.push(this.lines[at + 1]);
    return values;
  }

  has(name: Bytes): boolean {
    return this.find(name, 0) >= 0;
  }

  add(name: Bytes, value: Bytes): void {
    // Most lists that are made stay short, and `push` would set room aside for 17 items.
    if (this.lines === NO_HEADERS) this.lines = [name, value];
    else this.writable().push(name, value);
    this.owned = true;
  }

  /** Takes the place of the first header of that name, and removes the others. */
  set(name: Bytes, value: Bytes): void {
    const index = this.find(name, 0);
    if (index < 0) return this.add(name, value);
    const lines = this.writable();
    lines[index] = name;
    lines[index + 1] = value;
    this.removeFrom(name, index + 2);
  }

  delete(name: Bytes): void {
    this.removeFrom(name, 0);
  }

  deleteFirst(name: Bytes): void {
    const index = this.find(name, 0);
    if (index >= 0) this.writable().splice(index, 2);
  }

  clear(): void {
    this.lines = NO_HEADERS;
    this.owned = false;
  }

  forEach(visit: (value: Bytes, name: Bytes) => void): void {
    const { lines } = this;
    for (let index = 0; index < lines.length; index += 2) visit(lines[index + 1], lines[index]);
  }

  copy(): HeaderList {
    this.owned = false;
    return new HeaderList(this.lines);
  }

  private find(name: Bytes, from: number): number {
    const { lines } = this;
    for (let index = from; index < lines.length; index += 2) if (sameName(lines[index], name)) return index;
    return -1;
  }

  private removeFrom(name: Bytes, from: number): void {
    for (let at = this.find(name, from); at >= 0; at = this.find(name, at)) this.writable().splice(at, 2);
  }

  private writable(): Bytes[] {
    if (!this.owned) this.lines = this.lines.slice();
    this.owned = true;
    return this.lines;
  }
}
