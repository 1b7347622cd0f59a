import { coroutineEnvironments } from "../stdlib/base/environment.js";
import { Coroutine, intern, KeyMap, LuaError, LuaFunction, LuaTable, Shape, Userdata } from "../vm/index.js";
import { threadOf } from "./light-thread.js";

// Roughly what V8 takes, in bytes.
const SLOT = 8;
const HEADER = 24;
const BOXED = 16;
const TABLE = 56;
/** A key's entry in the index of a large table. */
const INDEX_ENTRY = 32;
/** What a function or a coroutine has that cannot be seen from here. */
const NATIVE = 128;
const THREAD = 512;

/** A shorter string is not worth telling from its equals. */
const SHORTEST_COMPARED = 16;
/** Less than a Set can hold. */
const MAX_OBJECTS = 16_000_000;

/** Adds up the memory of Lua's values, and of all that they keep alive. Each is counted once. */
export class Footprint {
  bytes = 0;
  private readonly seen = new Set<object>();
  private readonly texts = new KeyMap<string, string>();
  private readonly pending: object[] = [];

  constructor(
    /** The count stops once it has passed this. */
    private readonly most: number,
    /** Equal strings count once, as in any Lua. This makes V8 keep one copy, so that they also take room once. */
    private readonly mergesStrings: boolean,
  ) {}

  /** Gives the total so far. */
  add(root: unknown): number {
    this.note(root);
    const { pending } = this;
    while (pending.length > 0 && this.bytes <= this.most) this.open(pending.pop()!);
    return this.bytes;
  }

  private note(value: unknown): void {
    if (typeof value === "string") this.noteString(value);
    else if (typeof value === "number") this.bytes += (value | 0) === value ? 0 : BOXED;
    else if (typeof value === "object" && value !== null && this.seen.size < MAX_OBJECTS && !this.seen.has(value)) {
      this.seen.add(value);
      this.pending.push(value);
    }
  }

  private noteString(text: string): void {
    if (text.length < SHORTEST_COMPARED) return void (this.bytes += BOXED);
    const equal = this.texts.get(text);
    if (equal === undefined) {
      this.texts.set(text, text);
      this.bytes += HEADER + text.length;
    } else if (this.mergesStrings) intern(text);
  }

  private noteAll(values: readonly unknown[]): void {
    if (values.length > 0) this.bytes += HEADER + SLOT * values.length;
    for (let index = 0; index < values.length && this.bytes <= this.most; index++) this.note(values[index]);
  }

  private open(object: object): void {
    if (object instanceof LuaTable) this.openTable(object);
    else if (Array.isArray(object)) this.noteAll(object);
    else if (object instanceof Shape) this.openShape(object);
    else if (object instanceof Coroutine) this.openCoroutine(object);
    // The rest of these two belongs to the application.
    else if (object instanceof Userdata) this.noteAll([object.metatable, object.env]);
    else if (object instanceof LuaError) this.noteAll([object.value, object.unpositioned]);
    else {
      // A function, its code, a shared local or a waiting call.
      if (object instanceof LuaFunction && object.prototype === undefined) this.bytes += NATIVE;
      this.noteAll(Object.values(object));
    }
  }

  private openTable(table: LuaTable): void {
    this.bytes += TABLE;
    this.note(table.metatable);
    if (!table.shape.shared) this.note(table.shape);
    this.noteAll(table.array);
    this.noteAll(table.values);
  }

  private openShape({ shared, keys, weak }: Shape): void {
    if (shared) return;
    this.bytes += TABLE + INDEX_ENTRY * keys.length;
    this.noteAll(keys);
    weak?.forEach((value, key) => {
      this.bytes += INDEX_ENTRY;
      this.noteAll([key, value]);
    });
  }

  private openCoroutine(coroutine: Coroutine): void {
    const { top, results, error, failedLevels, child } = coroutine;
    this.bytes += THREAD;
    this.noteAll([top, results, error, failedLevels, child]);
    this.noteAll([coroutineEnvironments.get(coroutine), threadOf(coroutine)?.parent]);
  }
}
