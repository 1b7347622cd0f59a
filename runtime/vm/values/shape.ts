import { KeyMap } from "./key-map.js";
import type { LuaKey } from "./value.js";
import type { WeakStorage } from "./weak-storage.js";

const MAX_SHARED_KEYS = 24;
const MAX_SHARED_KEY_LENGTH = 48;
const MAX_TRANSITIONS = 8192;
/** Below this many keys, or this many searches, scanning is cheaper than building a Map. */
const SCAN_LIMIT = 8;

/** The shape that each recorded transition leaves, so that keys taken from users' data cannot pile up. */
const transitionSources: Shape[] = [];

/**
 * The keys of a table's hash part, in slot order. Small tables with the same string keys, and perhaps the key 0 as
 * a match of `ngx.re` has, share one shape, which never changes. Any other table owns its shape and appends to it. A key
 * keeps its slot for as long as its shape lives, so a place in the code can remember a shape and a slot.
 */
export class Shape {
  static readonly EMPTY = new Shape([], true);

  indexSlot: number;
  newindexSlot: number;
  modeSlot: number;
  /** LuaJIT's array part begins at 0, so a traversal visits that key before all others. */
  zeroSlot: number;
  /** Whether a key that would extend the array part may be here. */
  hasNumbers: boolean;
  /** The number of keys at which the owner next looks for dead ones. */
  sweepAt = 2 * MAX_SHARED_KEYS;
  /** Holds every entry of a weak table, whose shape has no keys. */
  weak: WeakStorage | undefined = undefined;
  private slots: KeyMap<LuaKey, number> | undefined = undefined;
  private transitions: Map<string | 0, Shape> | undefined = undefined;
  private searches = 0;

  constructor(
    readonly keys: LuaKey[],
    readonly shared: boolean,
  ) {
    this.indexSlot = keys.indexOf("__index");
    this.newindexSlot = keys.indexOf("__newindex");
    this.modeSlot = keys.indexOf("__mode");
    this.zeroSlot = keys.indexOf(0);
    this.hasNumbers = this.zeroSlot >= 0;
  }

  /** The key's slot, or -1. */
  find(key: LuaKey): number {
    if (this.slots !== undefined) return this.slots.get(key) ?? -1;
    const keys = this.keys;
    if (keys.length > SCAN_LIMIT && ++this.searches > SCAN_LIMIT) {
      this.slots = new KeyMap();
      for (let slot = 0; slot < keys.length; slot++) this.slots.set(keys[slot], slot);
    }
    return keys.indexOf(key);
  }

  /** The shape that has the new key in its last slot. */
  with(key: LuaKey): Shape {
    if (this.shared) {
      const isSharable = key === 0 || (typeof key === "string" && key.length <= MAX_SHARED_KEY_LENGTH);
      if (isSharable && this.keys.length < MAX_SHARED_KEYS)
        return this.transitions?.get(key) ?? this.addTransition(key);
      return new Shape(this.keys.slice(), false).with(key);
    }
    const slot = this.keys.push(key) - 1;
    this.slots?.set(key, slot);
    if (typeof key === "number") {
      this.hasNumbers = true;
      if (key === 0) this.zeroSlot = slot;
    } else if (key === "__index") this.indexSlot = slot;
    else if (key === "__newindex") this.newindexSlot = slot;
    else if (key === "__mode") this.modeSlot = slot;
    return this;
  }

  /** Makes a numeric key unfindable, and gives its slot or -1. The slot stays until the next sweep. */
  retire(key: number): number {
    const slot = this.find(key);
    if (slot < 0) return slot;
    this.slots?.delete(key);
    this.keys[slot] = NaN;
    return slot;
  }

  private addTransition(key: string | 0): Shape {
    if (transitionSources.length >= MAX_TRANSITIONS) {
      for (const source of transitionSources.splice(0)) source.transitions = undefined;
    }
    transitionSources.push(this);
    const name = key === 0 ? key : intern(key);
    const shape = new Shape([...this.keys, name], true);
    (this.transitions ??= new Map()).set(name, shape);
    return shape;
  }
}

/** V8 compares property names by address, and a property name keeps no larger string alive as a slice does. */
export function intern(text: string): string {
  const holder: Record<string, true> = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0];
}
