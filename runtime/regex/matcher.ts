import type { Bytes } from "../vm/index.js";
import { firstCharacters } from "./beginnings.js";
import { MatchFailure, matchError } from "./error.js";
import { type Instruction, Op, Program } from "./program.js";
import { afterCaseless, afterMember, afterRun, anchorHolds, stepBack } from "./subject.js";
import { CharSet } from "./syntax/char-set.js";
import type { Pattern } from "./syntax/tree.js";
import { RESTORE, RESUME, trail } from "./trail.js";
import { isContinuation, previousCharacter } from "./utf8.js";

const MAX_NESTED_RUNS = 1000;
const WORK_BETWEEN_REPORTS = 4096;

export interface MatchLimits {
  /** As PCRE counts at each starting position: the groups entered, and the choices gone back to. */
  readonly matchLimit: number;
  /** Hears of the steps done, and may stop the match by throwing. */
  readonly onWork: (steps: number) => void;
}

/** A backtracking matcher with PCRE's meaning for every construct, which can be stopped at any time. */
export class Matcher {
  /** After a match, the start and end of each group; -1 for one that took no part. */
  readonly registers: Int32Array;
  private readonly program: Program;
  private readonly firstBytes: Uint8Array;
  private readonly onlyFirstByte: Bytes | undefined;
  private readonly leadingRun: Instruction | undefined;
  private subject: Bytes = "";
  private limits: MatchLimits | undefined = undefined;
  private searchStart = 0;
  private choicesLeft = 0;
  private work = 0;
  private nesting = 0;
  /** The calls of groups that are under way, outermost first. */
  private readonly calls: { readonly group: number; readonly position: number }[] = [];
  private longestEnd = -1;

  /** With `longest`, the longest match at a position wins, not the first. */
  constructor(
    private readonly pattern: Pattern,
    private readonly anchored: boolean,
    private readonly longest: boolean,
  ) {
    this.program = new Program(pattern);
    this.leadingRun = this.program.leadingRun();
    this.registers = new Int32Array(this.program.registerCount);
    const first = firstCharacters(pattern.root, CharSet.ALL);
    const begins = (byte: number): boolean =>
      pattern.utf && byte >= 0x80 ? !isContinuation(byte) && first.highest >= 0x80 : first.has(byte);
    this.firstBytes = Uint8Array.from({ length: 256 }, (_, byte) => Number(begins(byte)));
    const lowest = this.firstBytes.indexOf(1);
    this.onlyFirstByte =
      lowest >= 0 && lowest === this.firstBytes.lastIndexOf(1) ? String.fromCharCode(lowest) : undefined;
  }

  search(subject: Bytes, start: number, limits: MatchLimits): boolean {
    const { registers, leadingRun } = this;
    this.subject = subject;
    this.limits = limits;
    this.searchStart = start;
    this.nesting = 0;
    this.longestEnd = -1;
    registers.fill(-1);
    try {
      for (let position = start; position <= (this.anchored ? start : subject.length); position++) {
        if (!this.anchored) position = this.nextCandidate(subject, position);
        this.choicesLeft = this.longest ? Infinity : limits.matchLimit;
        registers[0] = position;
        registers[1] = Math.max(this.run(0, position), this.longestEnd);
        if (registers[1] >= 0) return true;
        if (leadingRun !== undefined) position = afterRun(subject, position, leadingRun, 0, leadingRun.max);
      }
      return false;
    } finally {
      this.subject = "";
      if (this.calls.length > 0) this.calls.length = 0;
      trail.reset();
    }
  }

  /** The next position whose byte can begin a match, or the subject's end. */
  private nextCandidate(subject: Bytes, start: number): number {
    const { firstBytes, onlyFirstByte } = this;
    let position = onlyFirstByte === undefined ? start : subject.indexOf(onlyFirstByte, start);
    if (position < 0) position = subject.length;
    while (position < subject.length && firstBytes[subject.charCodeAt(position)] === 0) position++;
    this.work += position - start;
    return position;
  }

  /** Gives the position where the instructions from `pc` reach their end, or -1. */
  private run(pc: number, position: number): number {
    const { subject, registers } = this;
    const { code } = this.program;
    const base = trail.top;
    for (;;) {
      if (++this.work > WORK_BETWEEN_REPORTS) this.report();
      const instruction = code[pc++];
      const { register } = instruction;
      switch (instruction.op) {
        case Op.Set:
          position = afterMember(subject, position, instruction);
          break;
        case Op.GreedyRun:
        case Op.PossessiveRun: {
          const least = afterRun(subject, position, instruction, instruction.min, instruction.min);
          position = least < 0 ? least : afterRun(subject, least, instruction, 0, instruction.max - instruction.min);
          this.work += instruction.min + position - least;
          if (position > least && instruction.op === Op.GreedyRun) trail.push(pc - 1, least, position);
          break;
        }
        case Op.LazyRun:
          position = afterRun(subject, position, instruction, instruction.min, instruction.min);
          this.work += instruction.min;
          if (position >= 0 && instruction.min < instruction.max) trail.push(pc - 1, instruction.min, position);
          break;
        case Op.Anchor:
          if (!anchorHolds(instruction.anchor, subject, position, this.searchStart)) position = -1;
          break;
        case Op.Fork:
          this.choicesLeft -= instruction.min;
          trail.push(RESUME, instruction.target, position);
          break;
        case Op.Jump:
          pc = instruction.target;
          break;
        case Op.Mark:
          this.choicesLeft--;
          trail.assign(registers, register, position);
          break;
        case Op.Capture:
          trail.assign(registers, 2 * instruction.groups[0], registers[register]);
          trail.assign(registers, 2 * instruction.groups[0] + 1, position);
          break;
        case Op.LoopStart:
          trail.assign(registers, register, 0);
          break;
        case Op.GreedyLoop:
          if (registers[register] >= instruction.max) pc = instruction.target;
          else if (registers[register] >= instruction.min) trail.push(RESUME, instruction.target, position);
          break;
        case Op.LazyLoop:
          if (registers[register] < instruction.min) break;
          if (registers[register] < instruction.max) trail.push(RESUME, pc, position);
          pc = instruction.target;
          break;
        case Op.PassStart:
          trail.assign(registers, register, registers[register] + 1);
          trail.assign(registers, register + 1, position);
          break;
        case Op.PassEnd:
          if (position !== registers[register + 1] || registers[register] < instruction.min) pc = instruction.target;
          break;
        case Op.Atomic:
          position = this.runNested(pc, position, true);
          pc = instruction.target;
          break;
        case Op.Look:
          // A negative assertion goes to the earlier address when its body matches, and keeps no captures.
          pc =
            this.runNested(pc, position, instruction.target > instruction.otherwise) < 0
              ? instruction.otherwise
              : instruction.target;
          break;
        case Op.Back:
          position = stepBack(subject, position, instruction.min, this.pattern.utf);
          break;
        case Op.Backreference:
        case Op.CaselessBackreference:
          position = this.afterBackreference(instruction, position);
          break;
        case Op.IfCaptured:
          pc = this.capturedAmong(instruction) === undefined ? instruction.otherwise : instruction.target;
          break;
        case Op.IfInRecursion:
          pc = this.isRecursingInto(instruction) ? instruction.target : instruction.otherwise;
          break;
        case Op.Recurse:
          position = this.recurse(instruction.groups[0], position);
          break;
        case Op.Fail:
          position = -1;
          break;
        case Op.Done:
          return position;
        case Op.Match:
          if (!this.longest || position === subject.length) return position;
          this.longestEnd = Math.max(this.longestEnd, position);
          position = -1;
      }

      while (position < 0) {
        if (trail.top === base) return -1;
        const { entries } = trail;
        const top = (trail.top -= 3);
        const kind = entries[top];
        const first = entries[top + 1];
        const second = entries[top + 2];
        if (kind === RESTORE) {
          registers[first] = second;
          continue;
        }
        pc = kind === RESUME ? first : kind + 1;
        position = kind === RESUME ? second : this.retryRun(kind, first, second);
        if (--this.choicesLeft < 0) throw matchError(MatchFailure.MatchLimit);
      }
    }
  }

  /** Makes a greedy run one shorter (`bound` is its earliest end), or a lazy one longer (`bound` is its length). */
  private retryRun(pc: number, bound: number, end: number): number {
    const { subject } = this;
    const { code } = this.program;
    const run = code[pc];
    if (run.op === Op.GreedyRun) {
      const next = code[pc + 1];
      const longest = end;
      do end = run.wide ? previousCharacter(subject, end) : end - 1;
      while (end > bound && next.op === Op.Set && afterMember(subject, end, next) < 0);
      this.choicesLeft -= longest - end - 1;
      if (end > bound) trail.push(pc, bound, end);
    } else {
      end = afterMember(subject, end, run);
      if (end >= 0 && bound + 1 < run.max) trail.push(pc, bound + 1, end);
    }
    return end;
  }

  private runNested(pc: number, position: number, keepsCaptures: boolean): number {
    if (++this.nesting > MAX_NESTED_RUNS) throw matchError(MatchFailure.RecursionLimit);
    const base = trail.top;
    const end = this.run(pc, position);
    if (keepsCaptures) trail.commit(base);
    else trail.rollBack(this.registers, base);
    this.nesting--;
    return end;
  }

  private recurse(group: number, position: number): number {
    const { calls } = this;
    if (calls.some((call) => call.group === group && call.position === position)) {
      throw matchError(MatchFailure.RecursionLoop);
    }
    calls.push({ group, position });
    const end = this.runNested(this.program.routines.get(group)!, position, false);
    calls.pop();
    return end;
  }

  private isRecursingInto({ groups }: Instruction): boolean {
    const innermost = this.calls.at(-1);
    return innermost !== undefined && (groups.length === 0 || groups.includes(innermost.group));
  }

  private capturedAmong({ groups }: Instruction): number | undefined {
    return groups.find((group) => this.registers[2 * group + 1] >= 0);
  }

  private afterBackreference(instruction: Instruction, position: number): number {
    if (this.longest) throw matchError(MatchFailure.NotForLongestMatch);
    const { subject, registers, pattern } = this;
    const group = this.capturedAmong(instruction);
    if (group === undefined) return pattern.unsetMatchesEmpty ? position : -1;
    const text = subject.slice(registers[2 * group], registers[2 * group + 1]);
    this.work += text.length;
    if (instruction.op === Op.CaselessBackreference) return afterCaseless(subject, position, text, pattern.utf);
    return subject.startsWith(text, position) ? position + text.length : -1;
  }

  private report(): void {
    const { work } = this;
    this.work = 0;
    this.limits!.onWork(work);
  }
}
