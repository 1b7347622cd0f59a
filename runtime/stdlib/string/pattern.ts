import { type Bytes, tick } from "../../vm/index.js";
import { cString } from "../c-string.js";
import { ANY_BYTE, bracketEnd, bracketSet, type ByteSet, escapedSet, literalSet, overlap } from "./byte-set.js";
import { cached } from "./cache.js";

export const MAX_CAPTURES = 32;
/** LuaJIT nests a call for each parenthesis and repeat, and for each `?` that takes a byte. */
export const MAX_DEPTH = 200;

export const enum Kind {
  /** One byte of the set. */
  One,
  /** `*`; `+` is One and then this. */
  Longest,
  /** `*` where giving bytes back cannot help what follows. */
  LongestOnly,
  /** `-` */
  Shortest,
  /** `?` */
  Optional,
  /** Notes the position, as the start or the end of a capture. */
  Mark,
  Balanced,
  Frontier,
  BackReference,
  /** `$` */
  AtEnd,
  /** Where a very long pattern may have nested deeper than LuaJIT allows. */
  DepthCheck,
  /** LuaJIT reports a mistake in a pattern only when matching gets that far. */
  Mistake,
  Done,
}

export class Step {
  next: Step = this;
  /** After a repeat, the rest of the pattern is tried only at these bytes, and at the end. */
  follow: ByteSet = ANY_BYTE;

  constructor(
    public kind: Kind,
    readonly set: ByteSet = ANY_BYTE,
    /** For a Mark or a BackReference, the index into the marks: two for each capture. For a DepthCheck, the depth without `?`. */
    readonly mark = 0,
    /** The two brackets of a Balanced, or the message of a Mistake. */
    readonly text: Bytes = "",
  ) {}
}

export const enum Capture {
  Unfinished,
  Text,
  Position,
}

const REPEATS: Partial<Record<string, Kind>> = { "*": Kind.Longest, "-": Kind.Shortest, "?": Kind.Optional };

const mistake = (message: Bytes): Step => new Step(Kind.Mistake, ANY_BYTE, 0, message);

class Parser {
  readonly steps: Step[] = [];
  readonly captures: Capture[] = [];
  private position = 0;
  private depth = 0;
  private optionals = 0;

  constructor(private readonly source: Bytes) {
    while (this.position < source.length && this.steps.at(-1)?.kind !== Kind.Mistake) this.add(this.item());
    this.steps.push(new Step(Kind.Done));
  }

  private add(step: Step): void {
    this.steps.push(step);
    if (step.kind === Kind.Optional) this.optionals++;
    else if (step.kind === Kind.Mark || mayBeEmpty(step)) this.depth++;
    else return;
    if (this.depth + this.optionals >= MAX_DEPTH) this.steps.push(new Step(Kind.DepthCheck, ANY_BYTE, this.depth));
  }

  private item(): Step {
    tick();
    const { source } = this;
    const character = source[this.position++];
    if (character === "(") return this.openCapture();
    if (character === ")") return this.closeCapture();
    if (character === "$" && this.position === source.length) return new Step(Kind.AtEnd);
    if (character === "%") return this.escape();
    if (character === "[") return this.brackets((set) => this.repeated(set));
    return this.repeated(character === "." ? ANY_BYTE : literalSet(character.charCodeAt(0)));
  }

  private openCapture(): Step {
    if (this.captures.length === MAX_CAPTURES) return mistake("too many captures");
    const isPosition = this.source[this.position] === ")";
    if (isPosition) this.position++;
    const capture = this.captures.push(isPosition ? Capture.Position : Capture.Unfinished) - 1;
    return new Step(Kind.Mark, ANY_BYTE, 2 * capture);
  }

  private closeCapture(): Step {
    const capture = this.captures.lastIndexOf(Capture.Unfinished);
    if (capture < 0) return mistake("invalid pattern capture");
    this.captures[capture] = Capture.Text;
    return new Step(Kind.Mark, ANY_BYTE, 2 * capture + 1);
  }

  private escape(): Step {
    const { source } = this;
    if (this.position === source.length) return mistake("malformed pattern (ends with '%')");
    const character = source[this.position++];
    if (character === "b") {
      const pair = source.slice(this.position, (this.position += 2));
      return pair.length === 2 ? new Step(Kind.Balanced, ANY_BYTE, 0, pair) : mistake("unbalanced pattern");
    }
    if (character === "f") {
      if (source[this.position++] !== "[") return mistake("missing '[' after '%f' in pattern");
      return this.brackets((set) => new Step(Kind.Frontier, set));
    }
    if (character < "0" || character > "9") return this.repeated(escapedSet(character));
    const capture = Number(character) - 1;
    if (this.captures[capture] === Capture.Text) return new Step(Kind.BackReference, ANY_BYTE, 2 * capture);
    if (this.captures[capture] === Capture.Position) return new Step(Kind.One, new Uint8Array(256));
    return mistake("invalid capture index");
  }

  private brackets(use: (set: ByteSet) => Step): Step {
    const open = this.position - 1;
    const close = bracketEnd(this.source, open);
    if (close < 0) return mistake("malformed pattern (missing ']')");
    this.position = close + 1;
    return use(bracketSet(this.source, open, close));
  }

  private repeated(set: ByteSet): Step {
    const suffix = this.source[this.position];
    if (suffix === "+") this.steps.push(new Step(Kind.One, set));
    const kind = suffix === "+" ? Kind.Longest : REPEATS[suffix];
    if (kind !== undefined) this.position++;
    return new Step(kind ?? Kind.One, set);
  }
}

const mayBeEmpty = ({ kind }: Step): boolean => kind >= Kind.Longest && kind <= Kind.Optional;

const LOOK_AHEAD = 16;

/** The bytes at which the steps from `first` on might match, short of the subject's end; undefined if they always do. */
function possibleStarts(first: Step): ByteSet | undefined {
  const starts = new Uint8Array(256);
  for (let step = first, seen = 0; seen < LOOK_AHEAD; step = step.next, seen++) {
    if (step.kind === Kind.Mark) continue;
    if (step.kind === Kind.Done) return undefined;
    if (step.kind === Kind.AtEnd) return starts;
    if (step.kind !== Kind.One && !mayBeEmpty(step)) break;
    for (let byte = 0; byte < 256; byte++) starts[byte] |= step.set[byte];
    if (step.kind === Kind.One) return starts;
  }
  return ANY_BYTE;
}

/** Works out where backtracking into a repeat is pointless. */
function prune(step: Step): void {
  tick();
  if (step.kind !== Kind.Longest && step.kind !== Kind.Shortest) return;
  const follow = possibleStarts(step.next);
  step.follow = follow ?? ANY_BYTE;
  if (step.kind === Kind.Longest && !(follow && overlap(step.set, follow))) step.kind = Kind.LongestOnly;
}

export const isPlain = (source: Bytes): boolean => !/[$^*+?.([%-]/.test(source);

export class Pattern {
  readonly anchored: boolean;
  readonly first: Step;
  readonly captures: readonly Capture[];
  /** The bytes with which a match can start, if it cannot be empty; searching skips the others. */
  readonly startSet: ByteSet | undefined;
  /** The only such byte, if there is just one. */
  readonly startByte: Bytes | undefined;
  /** Whether `string.find` treats the text as plain. */
  readonly isPlain: boolean;

  constructor(source: Bytes) {
    this.isPlain = isPlain(source);
    this.anchored = source[0] === "^";
    const { steps, captures } = new Parser(cString(this.anchored ? source.slice(1) : source));
    for (let index = 1; index < steps.length; index++) steps[index - 1].next = steps[index];
    steps.forEach(prune);
    this.first = steps[0];
    this.captures = captures;
    const { kind, set } = steps.find((step) => step.kind !== Kind.Mark)!;
    const lowest = set.indexOf(1);
    this.startSet = kind === Kind.One ? set : undefined;
    const isSingle = kind === Kind.One && lowest >= 0 && lowest === set.lastIndexOf(1);
    this.startByte = isSingle ? String.fromCharCode(lowest) : undefined;
  }
}

export const compilePattern = cached((source) => new Pattern(source));
