/** V8 hashes a longer string by its length alone, so that in a Map all such keys of one length collide. */
const LONGEST_HASHED = 16383;
const BLOCK = 512;

const isLong = (key: unknown): key is string => typeof key === "string" && key.length > LONGEST_HASHED;

interface Leaf<Value> {
  readonly key: string;
  value: Value;
}

/** Tells keys apart by their character at `position`, or at the root by their length. */
class Branch<Value> {
  readonly children = new Map<number, Branch<Value> | Leaf<Value>>();

  constructor(private readonly position?: number) {}

  labelOf(key: string): number {
    return this.position === undefined ? key.length : key.charCodeAt(this.position);
  }

  /** The branch among whose own children the key is, or would be. */
  descend(key: string): Branch<Value> {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    for (let branch: Branch<Value> = this; ;) {
      const child = branch.children.get(branch.labelOf(key));
      if (!(child instanceof Branch)) return branch;
      branch = child;
    }
  }

  leafFor(key: string): Leaf<Value> | undefined {
    return this.children.get(this.labelOf(key)) as Leaf<Value> | undefined;
  }
}

/** The strings are unequal, and of one length. */
function firstDifference(one: string, other: string): number {
  let position = 0;
  while (one.slice(position, position + BLOCK) === other.slice(position, position + BLOCK)) position += BLOCK;
  while (one.charCodeAt(position) === other.charCodeAt(position)) position++;
  return position;
}

/** A Map for keys that users choose. Long strings go in a tree that reads only the characters where they differ. */
export class KeyMap<Key, Value> {
  private readonly hashed = new Map<Key, Value>();
  private tree: Branch<Value> | undefined = undefined;

  get(key: Key): Value | undefined {
    if (this.tree === undefined || !isLong(key)) return this.hashed.get(key);
    const leaf = this.tree.descend(key).leafFor(key);
    return leaf?.key === key ? leaf.value : undefined;
  }

  set(key: Key, value: Value): this {
    if (isLong(key)) this.setLong(key, value);
    else this.hashed.set(key, value);
    return this;
  }

  delete(key: Key): void {
    if (isLong(key)) this.deleteLong(key);
    else this.hashed.delete(key);
  }

  private setLong(key: string, value: Value): void {
    const branch = (this.tree ??= new Branch()).descend(key);
    const leaf = branch.leafFor(key);
    if (leaf === undefined || leaf.key === key) return void branch.children.set(branch.labelOf(key), { key, value });
    const fork = new Branch<Value>(firstDifference(key, leaf.key));
    fork.children.set(fork.labelOf(leaf.key), leaf).set(fork.labelOf(key), { key, value });
    branch.children.set(branch.labelOf(key), fork);
  }

  private deleteLong(key: string): void {
    let parent: Branch<Value> | undefined;
    for (let branch = this.tree; branch !== undefined;) {
      const child = branch.children.get(branch.labelOf(key));
      if (child instanceof Branch) {
        parent = branch;
        branch = child;
        continue;
      }
      if (child?.key === key) branch.children.delete(branch.labelOf(key));
      const [only] = branch.children.values();
      if (branch.children.size === 1) parent?.children.set(parent.labelOf(key), only);
      return;
    }
  }
}
