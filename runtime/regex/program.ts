// Turns a syntax tree into instructions for the backtracking matcher.

import { CharSet } from "./syntax/char-set.js";
import {
  type Anchor,
  type Condition,
  fixedLength,
  type Look,
  type Node,
  type Pattern,
  type Repeat,
} from "./syntax/tree.js";

export enum Op {
  /** One character of `set`. */
  Set,
  /** From `min` to `max` characters of `set`: as many as possible first, as few first, or only as many. */
  GreedyRun,
  LazyRun,
  PossessiveRun,
  Anchor,
  /** Goes on, and on failure tries `target`. `min` is 1 where it enters a group, which the match limit counts. */
  Fork,
  Jump,
  /** Notes the position in `register`. */
  Mark,
  /** Captures from the position in `register` to here as `groups[0]`. */
  Capture,
  /** A loop keeps its count in `register`, and where the current pass began in the next one. `target` is its exit. */
  LoopStart,
  GreedyLoop,
  LazyLoop,
  PassStart,
  /** Goes back to the loop instruction at `target`. */
  PassEnd,
  /** Matches the instructions up to their `Done` once, without backtracking into them, then goes to `target`. */
  Atomic,
  /** Likewise, but stays in place, and goes to `target` or `otherwise` as they match or not. */
  Look,
  /** Steps back `min` characters. */
  Back,
  Backreference,
  CaselessBackreference,
  IfCaptured,
  IfInRecursion,
  /** Matches the routine for `groups[0]`. */
  Recurse,
  Fail,
  Done,
  /** The end of the whole pattern. */
  Match,
}

export class Instruction {
  target = 0;
  otherwise = 0;
  register = 0;
  min = 0;
  max = 0;
  set = CharSet.NONE;
  /** 1 for each byte that is a member of `set` by itself. */
  table: Uint8Array = NO_BYTES;
  /** Whether `set` has members that take several bytes. */
  wide = false;
  anchor: Anchor = "start";
  groups: readonly number[] = [];

  constructor(public op: Op) {}
}

const NO_BYTES = new Uint8Array(256);
const UNLIMITED = 0x3fffffff;

export class Program {
  readonly code: Instruction[] = [];
  /** Where the copy of each group that a recursion calls begins. */
  readonly routines = new Map<number, number>();
  /** The first ones hold the start and end of each group. */
  registerCount: number;
  private readonly tables = new Map<string, Uint8Array>();

  constructor(readonly pattern: Pattern) {
    this.registerCount = 2 * pattern.groupBodies.length;
    this.node(pattern.root);
    this.emit(Op.Match);
    // The iteration also visits the routines that these routines call.
    for (const group of this.routines.keys()) {
      this.routines.set(group, this.code.length);
      this.node(pattern.groupBodies[group]);
      this.emit(Op.Done);
    }
  }

  /**
   * The unlimited run that every match begins with, as in `(\w+)@`. When an attempt has failed after each of its ends,
   * so would one that starts later in the same run, unless the pattern refers back to what it captured.
   */
  leadingRun(): Instruction | undefined {
    const first = this.code.find(({ op }) => op !== Op.Mark)!;
    const isRun = (first.op === Op.GreedyRun || first.op === Op.PossessiveRun) && first.max === UNLIMITED;
    const refersBack = this.code.some(({ op }) => op === Op.Backreference || op === Op.CaselessBackreference);
    return isRun && !refersBack ? first : undefined;
  }

  private emit(op: Op, fields: Partial<Instruction> = {}): Instruction {
    const instruction = Object.assign(new Instruction(op), fields);
    this.code.push(instruction);
    return instruction;
  }

  private node(node: Node): void {
    switch (node.kind) {
      case "set":
        return void this.emit(Op.Set, this.setFields(node.set));
      case "anchor":
        return void this.emit(Op.Anchor, { anchor: node.anchor });
      case "restart":
        return void this.emit(Op.Mark, { register: 0 });
      case "backreference":
        return void this.emit(node.caseless ? Op.CaselessBackreference : Op.Backreference, node.target);
      case "recursion":
        if (!this.routines.has(node.target.groups[0])) this.routines.set(node.target.groups[0], 0);
        return void this.emit(Op.Recurse, node.target);
      case "sequence":
        return node.items.forEach((item) => this.node(item));
      case "choice":
        return this.choice(node.branches, (branch) => this.node(branch));
      case "capture": {
        const register = this.registerCount++;
        this.emit(Op.Mark, { register });
        this.node(node.body);
        return void this.emit(Op.Capture, { register, groups: [node.group] });
      }
      case "atomic":
        return this.atomic(node.body);
      case "repeat":
        return this.repeat(node);
      case "look":
        return this.branchOn(node, undefined, () => this.emit(Op.Fail));
      case "conditional":
        return this.branchOn(node.condition, node.yes, () => this.node(node.no));
    }
  }

  private setFields(set: CharSet): Partial<Instruction> {
    const { utf } = this.pattern;
    const ranges = set.rangesUpTo(utf ? 0x7f : 0xff);
    let table = this.tables.get(ranges.join());
    if (table === undefined) {
      this.tables.set(ranges.join(), (table = new Uint8Array(256)));
      for (const [first, last] of ranges) table.fill(1, first, last + 1);
    }
    return { set, table, wide: utf && set.highest > 0x7f };
  }

  private choice(branches: readonly Node[], compile: (branch: Node) => void): void {
    const jumps = branches.slice(0, -1).map((branch, index) => {
      const fork = this.emit(Op.Fork, { min: index === 0 ? 1 : 0 });
      compile(branch);
      const jump = this.emit(Op.Jump);
      fork.target = this.code.length;
      return jump;
    });
    compile(branches.at(-1)!);
    for (const jump of jumps) jump.target = this.code.length;
  }

  private atomic(body: Node): void {
    if (body.kind === "repeat" && body.greedy && body.body.kind === "set") {
      this.repeat(body);
      this.code.at(-1)!.op = Op.PossessiveRun;
      return;
    }
    const atomic = this.emit(Op.Atomic);
    this.node(body);
    this.emit(Op.Done);
    atomic.target = this.code.length;
  }

  private repeat({ body, min, max: limit, greedy }: Repeat): void {
    const max = Math.min(limit, UNLIMITED);
    if (body.kind === "set")
      return void this.emit(greedy ? Op.GreedyRun : Op.LazyRun, { ...this.setFields(body.set), min, max });
    if (min === 0 && max === 1 && greedy) {
      const fork = this.emit(Op.Fork);
      this.node(body);
      fork.target = this.code.length;
      return;
    }
    const register = this.registerCount;
    this.registerCount += 2;
    this.emit(Op.LoopStart, { register });
    const target = this.code.length;
    const loop = this.emit(greedy ? Op.GreedyLoop : Op.LazyLoop, { register, min, max });
    this.emit(Op.PassStart, { register });
    this.node(body);
    // Only an unlimited loop ends at an empty pass, and only once it has made its minimum.
    this.emit(Op.PassEnd, { register, target, min: max === UNLIMITED ? min : UNLIMITED });
    loop.target = this.code.length;
  }

  private branchOn(condition: Condition, yes: Node | undefined, compileNo: () => void): void {
    const test =
      condition.kind === "look"
        ? this.look(condition)
        : this.emit(condition.kind === "captured" ? Op.IfCaptured : Op.IfInRecursion, condition.target);
    const noStart = this.code.length;
    compileNo();
    const skipYes = yes && this.emit(Op.Jump);
    const yesStart = this.code.length;
    if (yes) this.node(yes);
    if (skipYes) skipYes.target = this.code.length;
    const negated = condition.kind === "look" && condition.negated;
    [test.target, test.otherwise] = negated ? [noStart, yesStart] : [yesStart, noStart];
  }

  private look({ behind, branches }: Look): Instruction {
    const look = this.emit(Op.Look);
    this.choice(branches, (branch) => {
      if (behind) this.emit(Op.Back, { min: Math.min(fixedLength(branch, this.pattern.groupBodies)!, UNLIMITED) });
      this.node(branch);
    });
    this.emit(Op.Done);
    return look;
  }
}
