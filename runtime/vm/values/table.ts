import { state } from "../execution/state.js";
import { countItems, fillsHashPart, findBorder, grownCapacity, isDenseEnough, lastDenseKey } from "./border.js";
import { checkRoomForItem, checkRoomForKey, MAX_ARRAY_LENGTH } from "./growth.js";
import { Shape } from "./shape.js";
import type { LuaKey, LuaValue } from "./value.js";
import { WeakStorage } from "./weak-storage.js";

/** Shared by every empty part; replaced, never written to. */
export const EMPTY_PART: LuaValue[] = [undefined].slice(1);

/** V8 has other kinds of array for numbers alone, and discards optimised code that meets a second kind. */
function newPart(first: LuaValue): LuaValue[] {
  const part: LuaValue[] = [undefined];
  part[0] = first;
  return part;
}

/** A key further than this past the array's end goes to the hash part at first. */
const MAX_GAP = 256;

/** The latest table to get an empty metatable, or itself: code that makes a table weak may set `__mode` next. */
let mayBecomeWeak: LuaTable | undefined;

export function forgetLatestMetatable(): void {
  mayBecomeWeak = undefined;
}

/** Every method is raw: none consults the metatable. */
export class LuaTable {
  /** Assign through `setMetatable`, which notices `__mode`. */
  metatable: LuaTable | undefined = undefined;
  /** The array part's capacity in LuaJIT, where known: negated while `array.length` is sure to be the length. */
  private span = 0;

  constructor(
    /** Keys 1 to n. It may have holes but never ends in nil. Read it freely; a weak table's is always empty. */
    public array: LuaValue[] = EMPTY_PART,
    public shape: Shape = Shape.EMPTY,
    /** By the shape's slots. A removed key leaves nil here, so a traversal keeps its place. */
    public values: LuaValue[] = EMPTY_PART,
  ) {
    state.freeze?.recent.add(this);
  }

  /** Takes ownership of `items`. */
  static fromList(items: LuaValue[]): LuaTable {
    const capacity = items.length;
    while (items.length > 0 && items[items.length - 1] === undefined) items.pop();
    const table = new LuaTable(items);
    table.reserve(capacity);
    return table;
  }

  static fromRecord(fields: Readonly<Record<string, LuaValue>>): LuaTable {
    const table = new LuaTable();
    for (const name in fields) table.setHashed(name, fields[name]);
    return table;
  }

  get type(): "table" {
    return "table";
  }

  get(key: LuaValue): LuaValue {
    if (typeof key === "number" && (key | 0) === key && key > 0 && key <= this.array.length) return this.array[key - 1];
    if (key === undefined) return undefined;
    const slot = this.shape.find(key);
    return slot >= 0 ? this.values[slot] : this.shape.weak?.get(key);
  }

  /** The key must not be NaN. */
  set(key: LuaKey, value: LuaValue): void {
    if (typeof key !== "number") return this.setHashed(key, value);
    const { array } = this;
    if (key === array.length + 1 && value !== undefined) return this.extend(value);
    if ((key | 0) !== key || key < 1) return this.setHashed(key + 0, value);
    if (key > array.length) return this.setBeyondEnd(key, value);
    array[key - 1] = value;
    if (value !== undefined) return;
    if (key < array.length) this.setSpan(this.capacity);
    else while (array.length > 0 && array[array.length - 1] === undefined) array.pop();
  }

  /** The raw `#`. */
  get length(): number {
    return this.span <= 0 ? this.array.length : (this.shape.weak?.border() ?? findBorder(this.array, this.capacity));
  }

  /** Appends at `length + 1`. */
  push(value: LuaKey): void {
    if (this.span <= 0) this.extend(value);
    else this.set(this.length + 1, value);
  }

  /** Records the room that LuaJIT would have given the array part, after `array` was filled from `offset` on. */
  reserve(capacity: number, offset = 0): void {
    const hasHoles = this.span > 0 || this.array.includes(undefined, Math.max(offset - 1, 0));
    this.setSpan(hasHoles ? capacity : -capacity);
  }

  setMetatable(metatable: LuaTable | undefined): void {
    this.metatable = metatable;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    if (metatable === this || metatable?.shape === Shape.EMPTY) mayBecomeWeak = this;
    const mayHaveMode =
      metatable !== undefined && (metatable.shape.modeSlot >= 0 || metatable.shape.weak !== undefined);
    const mode = mayHaveMode ? metatable.get("__mode") : undefined;
    if (mode !== undefined || this.shape.weak !== undefined) this.setWeakness(typeof mode === "string" ? mode : "");
  }

  /** Visits the key 0, the array part in order, then the other keys in the order of their arrival. */
  forEach(visit: (value: LuaKey, key: LuaKey) => void): void {
    const { array, shape, values } = this;
    if (shape.weak !== undefined) return shape.weak.forEach(visit);
    const { zeroSlot } = shape;
    if (zeroSlot >= 0 && values[zeroSlot] !== undefined) visit(values[zeroSlot], 0);
    for (let index = 0; index < array.length; index++) {
      const value = array[index];
      if (value !== undefined) visit(value, index + 1);
    }
    for (let slot = 0; slot < values.length; slot++) {
      const value = values[slot];
      if (value !== undefined && slot !== zeroSlot) visit(value, shape.keys[slot]);
    }
  }

  /** The entry after `key`; undefined at the end, null when the table never had that key. */
  next(key: LuaValue): [LuaKey, LuaKey] | undefined | null {
    const { array, shape, values } = this;
    if (shape.weak !== undefined) return shape.weak.next(key);
    const { zeroSlot } = shape;
    let index = 0;
    let slot = 0;
    if (key === undefined) {
      if (zeroSlot >= 0 && values[zeroSlot] !== undefined) return [0, values[zeroSlot]];
    } else if (key !== 0 || zeroSlot < 0) {
      const isIndex = typeof key === "number" && (key | 0) === key && key > 0;
      slot = isIndex && key <= array.length ? 0 : shape.find(key) + 1;
      // An index that is in neither part was cut off the array's end during this traversal.
      if (slot === 0 && (!isIndex || array === EMPTY_PART)) return null;
      index = slot === 0 ? (key as number) : array.length;
    }
    for (; index < array.length; index++) if (array[index] !== undefined) return [index + 1, array[index]!];
    for (; slot < values.length; slot++) {
      if (values[slot] !== undefined && slot !== zeroSlot) return [shape.keys[slot], values[slot]!];
    }
    return undefined;
  }

  clear(): void {
    this.array = this.values = EMPTY_PART;
    if (this.shape.weak !== undefined) return this.shape.weak.clear();
    this.shape = Shape.EMPTY;
    this.setSpan(-Math.abs(this.span));
  }

  /** Once V8 has seen a whole number come as a double, it gives every table's span an object of its own. */
  private setSpan(span: number): void {
    this.span = span | 0;
  }

  private get capacity(): number {
    const known = Math.abs(this.span);
    return known >= this.array.length ? known : grownCapacity(this.array.length);
  }

  private extend(value: LuaKey): void {
    const length = this.array.length;
    // Only then has the check anything to do, and appending is hot.
    if ((length & 0xffff) === 0xffff) checkRoomForItem(length);
    if (this.shape.hasNumbers) return this.pushAndAdopt(value);
    if (length === 0) this.array = newPart(value);
    else this.array.push(value);
    if (length >= 64 && (length & (length - 1)) === 0) this.evictSparseArray();
  }

  private setBeyondEnd(key: number, value: LuaValue): void {
    const { array, shape, values } = this;
    const { capacity } = this;
    const isNear = key - array.length <= MAX_GAP;
    const fits = isNear && key <= capacity;
    const mayFit = fits || (fillsHashPart(values.length) && isDenseEnough(array.length + values.length + 1, key));
    if (!mayFit || value === undefined || shape.weak !== undefined || shape.find(key) >= 0) {
      return this.setHashed(key, value);
    }
    if (isNear) checkRoomForItem(array.length, key - array.length);
    if (fits) return this.extendWithGap(key, value, capacity);
    if (isNear && !shape.hasNumbers && isDenseEnough(countItems(array) + 1, key)) {
      return this.extendWithGap(key, value, grownCapacity(key));
    }
    this.setHashed(key, value);
    // A few keys that come and go must not have a long array counted again and again.
    if (array.length <= MAX_GAP + 16 * values.length) this.adoptDenseKeys();
  }

  /** Keys that arrive out of order, or with gaps, end up in the array part as in LuaJIT, and so are visited in order. */
  private adoptDenseKeys(): void {
    const last = lastDenseKey(this.array, this.shape.keys, this.values);
    if (last <= this.array.length || last > MAX_ARRAY_LENGTH) return;
    this.extendWithGap(last, this.takeHashed(last)!, Math.max(grownCapacity(last), this.capacity));
    this.rebuildHashPart();
  }

  private extendWithGap(key: number, value: LuaKey, capacity: number): void {
    if (this.array.length === 0) this.array = EMPTY_PART.slice();
    const { array } = this;
    const { hasNumbers } = this.shape;
    while (array.length < key - 1) array.push(hasNumbers ? this.takeHashed(array.length + 1) : undefined);
    this.setSpan(capacity);
    if (hasNumbers) this.pushAndAdopt(value);
    else array.push(value);
  }

  /** Removes the key for good: a dead one inside the array's range would mislead `next` once the array shrinks again. */
  private takeHashed(key: number): LuaValue {
    const slot = this.shape.retire(key);
    if (slot < 0) return undefined;
    const value = this.values[slot];
    this.values[slot] = undefined;
    return value;
  }

  private setHashed(key: LuaKey, value: LuaValue): void {
    const { shape } = this;
    const slot = shape.find(key);
    if (slot >= 0) this.values[slot] = value;
    else if (shape.weak !== undefined) shape.weak.set(key, value);
    else if (value !== undefined) {
      checkRoomForKey(this.values.length);
      this.addKey(key, value);
      if (mayBecomeWeak?.metatable === this && key === "__mode") mayBecomeWeak.setMetatable(this);
    }
  }

  private addKey(key: LuaKey, value: LuaKey): void {
    if (this.values.length >= this.shape.sweepAt) this.dropDeadKeys();
    this.addSlot(this.shape.with(key), value);
  }

  /** `shape` must be this table's shape with one more key. */
  addSlot(shape: Shape, value: LuaValue): void {
    if (this.span > 0 && fillsHashPart(this.values.length)) this.resizeArray();
    this.shape = shape;
    if (this.values.length === 0) this.values = newPart(value);
    else this.values.push(value);
  }

  /** When LuaJIT grows the hash part it sizes the array part anew, which can change `#` of a list with holes. */
  private resizeArray(): void {
    const { array } = this;
    if (isDenseEnough(countItems(array), array.length)) this.setSpan(grownCapacity(array.length));
  }

  /** Appends, then moves over the keys that follow from the hash part. */
  private pushAndAdopt(first: LuaKey): void {
    const { weak } = this.shape;
    if (weak !== undefined) return weak.set(1, first);
    if (this.array.length === 0) this.array = EMPTY_PART.slice();
    const { array } = this;
    this.takeHashed(array.length + 1);
    for (let value: LuaValue = first; value !== undefined; value = this.takeHashed(array.length + 1)) array.push(value);
    if (array.length >= 64 && (array.length & (array.length - 1)) === 0) this.evictSparseArray();
  }

  /** A queue leaves ever more nils at the front of the array; its entries belong in the hash part. */
  private evictSparseArray(): void {
    const { array } = this;
    let live = 0;
    for (let index = 0; index < array.length; index++) {
      if (array[index] !== undefined && ++live > array.length / 8) return;
    }
    const firstHole = array.indexOf(undefined);
    this.array = firstHole === 0 ? EMPTY_PART : array.slice(0, firstHole);
    this.span = 0;
    array.forEach((value, index) => index > firstHole && value !== undefined && this.addKey(index + 1, value));
  }

  private dropDeadKeys(): void {
    if (countItems(this.values) < this.values.length / 2) this.rebuildHashPart();
    this.shape.sweepAt = 2 * this.values.length + 16;
  }

  private rebuildHashPart(): void {
    const { shape, values } = this;
    this.shape = new Shape([], false);
    this.values = EMPTY_PART;
    values.forEach((value, slot) => value !== undefined && this.addSlot(this.shape.with(shape.keys[slot]), value));
  }

  private setWeakness(mode: string): void {
    const entries: [LuaKey, LuaKey][] = [];
    this.forEach((value, key) => entries.push([key, value]));
    this.shape = Shape.EMPTY;
    this.clear();
    if (/[kv]/.test(mode)) {
      this.shape = new Shape([], false);
      this.shape.hasNumbers = true;
      this.span = 1;
      this.shape.weak = new WeakStorage(mode.includes("k"), mode.includes("v"));
    }
    for (const [key, value] of entries) this.set(key, value);
  }
}
