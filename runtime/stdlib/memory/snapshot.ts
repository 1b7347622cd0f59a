import { Box, LuaFunction, type LuaKey, LuaTable, type LuaValue, Userdata } from "../../vm/index.js";

type Part = LuaValue | Box;

/** One object, held weakly, with what is needed to make it again. */
class Entry {
  parts: (Part | Entry)[] = [];
  rebuilt: Part = undefined;

  constructor(
    readonly original: WeakRef<Extract<Part, object>>,
    readonly makeEmpty: () => Part,
  ) {}
}

function partsOf(object: Part): Part[] {
  if (object instanceof Box) return [object.value];
  if (object instanceof LuaFunction) return [object.env, ...object.upvalues];
  if (object instanceof Userdata) return [object.metatable, object.env];
  const table = object as LuaTable;
  const parts: Part[] = [table.metatable];
  table.forEach((value, key) => parts.push(key, value));
  return parts;
}

function fill(object: Part, [first, ...rest]: Part[]): void {
  if (object instanceof Box) object.value = first as LuaValue;
  else if (object instanceof LuaFunction) {
    object.env = first as LuaTable;
    object.upvalues.push(...(rest as Box[]));
  } else if (object instanceof Userdata) [object.metatable, object.env] = [first, rest[0]] as LuaTable[];
  else if (object instanceof LuaTable) {
    for (let index = 0; index < rest.length; index += 2) object.set(rest[index] as LuaKey, rest[index + 1] as LuaKey);
    object.setMetatable(first as LuaTable | undefined);
  }
}

// Each of these closures is made in a scope of its own, which does not hold the original.
const emptyBox = () => new Box(undefined);
const emptyTable = () => new LuaTable();
const emptyUserdata = (data: unknown) => () => new Userdata(data);
const emptyFunction = (run: LuaFunction["run"], prototype: LuaFunction["prototype"]) => () =>
  new LuaFunction(run, prototype, [], undefined);

/**
 * Lua hands a dead object to its finalizer, and JavaScript cannot. A snapshot describes an object graph without
 * keeping it alive; after a collection it gives back the objects that survived, and copies of those that did not.
 */
export class Snapshot {
  private readonly entries = new WeakMap<object, Entry>();

  /** `isOpaque` objects are held as they are, and not looked into. */
  constructor(private readonly isOpaque: (object: LuaTable | Userdata) => boolean) {}

  /** Returns the function that gives the value back. */
  hold<T extends LuaValue>(value: T): () => T {
    const pending: [Entry, Part][] = [];
    const root = this.describe(value, pending);
    for (let next = pending.pop(); next; next = pending.pop()) {
      next[0].parts = partsOf(next[1]).map((part) => this.describe(part, pending));
    }
    return restorer(root) as () => T;
  }

  private describe(part: Part, pending: [Entry, Part][]): Part | Entry {
    if (typeof part !== "object") return part;
    const known = this.entries.get(part);
    if (known !== undefined) return known;
    const makeEmpty = this.maker(part);
    if (makeEmpty === undefined) return part;
    const entry = new Entry(new WeakRef(part), makeEmpty);
    this.entries.set(part, entry);
    pending.push([entry, part]);
    return entry;
  }

  private maker(part: Part): (() => Part) | undefined {
    if (part instanceof Box) return emptyBox;
    if (part instanceof LuaFunction) return part.prototype && emptyFunction(part.run, part.prototype);
    if (part instanceof Userdata) return this.isOpaque(part) ? undefined : emptyUserdata(part.data);
    return part instanceof LuaTable && part.shape.weak === undefined && !this.isOpaque(part) ? emptyTable : undefined;
  }
}

const restorer = (root: Part | Entry) => (): Part => {
  const unfilled: Entry[] = [];
  function revive(part: Part | Entry): Part {
    if (!(part instanceof Entry)) return part;
    const existing = part.original.deref() ?? part.rebuilt;
    if (existing !== undefined) return existing;
    unfilled.push(part);
    return (part.rebuilt = part.makeEmpty());
  }
  const value = revive(root);
  for (let entry = unfilled.pop(); entry; entry = unfilled.pop()) fill(entry.rebuilt, entry.parts.map(revive));
  return value;
};
