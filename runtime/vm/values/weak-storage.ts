import { releaseWeakTargets } from "./collector.js";
import { checkRoomForKey } from "./growth.js";
import { KeyMap } from "./key-map.js";
import type { LuaKey, LuaObject, LuaValue } from "./value.js";

type Held = LuaValue | WeakRef<LuaObject>;

interface Entry {
  value: Held;
  position: number;
}

const MIN_SWEEP = 64;
const RELEASE_EVERY = 4096;

const open = (held: Held): LuaValue => (held instanceof WeakRef ? held.deref() : held);

let created = 0;

function weakly(object: LuaObject): WeakRef<LuaObject> {
  if (++created % RELEASE_EVERY === 0) releaseWeakTargets();
  return new WeakRef(object);
}

/** The entries of a table with `__mode`. One disappears when JavaScript's collector takes its key or value. */
export class WeakStorage {
  /** False until a program makes a weak table; until then a forced collection can change nothing that it sees. */
  static inUse = false;

  private order: Held[] = [];
  private strongKeys = new KeyMap<LuaKey, Entry>();
  private weakKeys = new WeakMap<LuaObject, Entry>();
  private sweepAt = MIN_SWEEP;
  private lastBorder = 0;

  constructor(
    private readonly hasWeakKeys: boolean,
    private readonly hasWeakValues: boolean,
  ) {
    WeakStorage.inUse = true;
  }

  get(key: LuaKey): LuaValue {
    return open(this.entry(key)?.value);
  }

  set(key: LuaKey, value: LuaValue): void {
    const held = this.hasWeakValues && typeof value === "object" ? weakly(value) : value;
    const existing = this.entry(key);
    if (existing !== undefined) existing.value = held;
    else if (held !== undefined) {
      if (this.order.length >= this.sweepAt) this.sweep();
      checkRoomForKey(this.order.length);
      const entry = { value: held, position: this.order.length };
      if (this.isWeak(key)) this.weakKeys.set(key, entry);
      else this.strongKeys.set(key, entry);
      this.order.push(this.isWeak(key) ? weakly(key) : key);
    }
  }

  border(): number {
    let border = this.lastBorder;
    while (border > 0 && this.get(border) === undefined) border--;
    while (this.get(border + 1) !== undefined) border++;
    return (this.lastBorder = border);
  }

  next(previous: LuaValue): [LuaKey, LuaKey] | undefined | null {
    const start = previous === undefined ? -1 : this.entry(previous)?.position;
    if (start === undefined) return null;
    for (let position = start + 1; position < this.order.length; position++) {
      const key = open(this.order[position]);
      const value = key === undefined ? undefined : this.get(key);
      if (value !== undefined) return [key!, value];
    }
    return undefined;
  }

  forEach(visit: (value: LuaKey, key: LuaKey) => void): void {
    for (let entry = this.next(undefined); entry; entry = this.next(entry[0])) visit(entry[1], entry[0]);
  }

  clear(): void {
    this.order = [];
    this.strongKeys = new KeyMap();
    this.weakKeys = new WeakMap();
  }

  private isWeak(key: LuaKey): key is LuaObject {
    return this.hasWeakKeys && typeof key === "object";
  }

  private entry(key: LuaKey): Entry | undefined {
    return this.isWeak(key) ? this.weakKeys.get(key) : this.strongKeys.get(key);
  }

  private sweep(): void {
    let kept = 0;
    for (const held of this.order) {
      const key = open(held);
      if (key === undefined) continue;
      const entry = this.entry(key)!;
      if (open(entry.value) !== undefined) this.order[(entry.position = kept++)] = held;
      else if (this.isWeak(key)) this.weakKeys.delete(key);
      else this.strongKeys.delete(key);
    }
    this.order.length = kept;
    this.sweepAt = 2 * kept + MIN_SWEEP;
  }
}
