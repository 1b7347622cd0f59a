import type { Bytes } from "../../vm/index.js";
import { findLeftRecursion } from "./left-recursion.js";
import type { Reader } from "./reader.js";
import { fixedLength, type GroupReference, type Look, type Node } from "./tree.js";

const MAX_NAME_LENGTH = 32;
const NO_SUCH_GROUP = "reference to non-existent subpattern";

/** The numbers and names of a pattern's groups, and the checks that must wait until all of them are known. */
export class GroupTable {
  /** The latest group's number. `(?|` winds it back for each branch. */
  count = 0;
  readonly bodies: Node[] = [];
  readonly names = new Map<Bytes, number[]>();
  private readonly references: (() => void)[] = [];
  private readonly lookbehinds: [Look, position: number][] = [];

  constructor(private readonly reader: Reader) {}

  /** Reads a group's name and the character that closes it. */
  readName(terminator: Bytes, isReference = true): Bytes {
    const { reader } = this;
    if (reader.lookingAt(/\d/y)) throw reader.error("group name must start with a non-digit");
    const [name] = reader.take(/\w*/y)!;
    if (name.length > MAX_NAME_LENGTH) throw reader.error("subpattern name is too long (maximum 32 characters)");
    if (name === "" && isReference) throw reader.error("subpattern name expected");
    reader.expect(terminator, "syntax error in subpattern name (missing terminator)");
    return name;
  }

  nameNextGroup(name: Bytes): void {
    const { reader } = this;
    const groups = this.names.get(name) ?? [];
    if (groups.includes(this.count + 1)) return;
    if (groups.length > 0 && !reader.modes.duplicateNames) {
      throw reader.error("two named subpatterns have the same name", reader.position - 1);
    }
    this.names.set(name, [...groups, this.count + 1]);
  }

  /** `target` is a name or a number; a signed number counts from the current position. */
  refer(target: Bytes, position = this.reader.position - 1): GroupReference {
    const { reader } = this;
    const reference: GroupReference = { groups: [], position };
    let number = /^[-+]?\d+$/.test(target) ? Number(target) : undefined;
    if (number !== undefined && /^[-+]/.test(target)) {
      if (number === 0) throw reader.error("a numbered reference must not be zero", position);
      number += number < 0 ? this.count + 1 : this.count;
      if (number <= 0) throw reader.error(NO_SUCH_GROUP, position);
    }
    this.references.push(() => {
      const groups = number === undefined ? this.names.get(target) : number < this.bodies.length && [number];
      // PCRE checks numbered back references last, after an unmatched parenthesis.
      if (!groups && position === reader.text.length && !reader.atEnd) return;
      if (!groups) throw reader.error(NO_SUCH_GROUP, position);
      reference.groups = groups;
    });
    return reference;
  }

  /** PCRE finds some faults only once it has read the whole pattern. */
  noteFault(problem: Bytes): GroupReference {
    const { position } = this.reader;
    this.references.push(() => {
      throw this.reader.error(problem, position);
    });
    return { groups: [], position };
  }

  noteLookbehind(look: Look): void {
    this.lookbehinds.push([look, this.reader.position - 1]);
  }

  finish(root: Node): void {
    this.bodies[0] = root;
    for (const resolve of this.references) resolve();
    const endless = findLeftRecursion(root);
    if (endless) throw this.reader.error("recursive call could loop indefinitely", endless.position);
    for (const [{ branches }, position] of this.lookbehinds) {
      if (branches.some((branch) => fixedLength(branch, this.bodies) === undefined)) {
        throw this.reader.error("lookbehind assertion is not fixed length", position);
      }
    }
  }
}
