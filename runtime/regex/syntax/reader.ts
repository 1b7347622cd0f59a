import type { Bytes } from "../../vm/index.js";
import { RegexError } from "../error.js";
import { codePointAt, sequenceLength } from "../utf8.js";
import { CharSet } from "./char-set.js";
import { withOtherCases } from "./unicode.js";

/** The options that `(?i)` and its like change until the end of the group. */
export interface Modes {
  readonly caseless: boolean;
  readonly multiline: boolean;
  readonly dotAll: boolean;
  readonly extended: boolean;
  readonly duplicateNames: boolean;
  readonly ungreedy: boolean;
}

export interface SyntaxOptions extends Modes {
  readonly utf: boolean;
  readonly javascript: boolean;
}

/** ngx_lua's message buffer cuts anything longer. */
const MAX_MESSAGE_LENGTH = 127;

/** A position in a pattern, with the options in force there. */
export class Reader {
  position = 0;
  modes: Modes;
  utf: boolean;
  ucp = false;
  /** Between `\Q` and `\E`. */
  quoting = false;
  readonly javascript: boolean;
  /** Like PCRE, this ends at a NUL byte. */
  readonly text: Bytes;

  constructor(
    private readonly source: Bytes,
    options: SyntaxOptions,
  ) {
    this.text = source.split("\0", 1)[0];
    this.modes = options;
    this.utf = options.utf;
    this.javascript = options.javascript;
  }

  get atEnd(): boolean {
    return this.position >= this.text.length;
  }

  /** The empty string past the end. */
  peek(ahead = 0): Bytes {
    return this.text.charAt(this.position + ahead);
  }

  accept(literal: Bytes): boolean {
    if (!this.text.startsWith(literal, this.position)) return false;
    this.position += literal.length;
    return true;
  }

  expect(literal: Bytes, problem: Bytes): void {
    if (!this.accept(literal)) throw this.error(problem);
  }

  /** `pattern` is sticky. */
  lookingAt(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    return pattern.exec(this.text);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.lookingAt(pattern);
    if (match) this.position += match[0].length;
    return match;
  }

  /** The next byte, or in UTF-8 mode the next code point. */
  character(): number {
    const lead = this.text.charCodeAt(this.position);
    const code = this.utf ? codePointAt(this.text, this.position) : lead;
    this.position += this.utf ? sequenceLength(lead) : 1;
    return code;
  }

  /** Moves past `\Q` and `\E`, noting which came last. */
  skipQuoteMarks(): void {
    for (;;) {
      if (this.accept("\\E")) this.quoting = false;
      else if (!this.quoting && this.accept("\\Q")) this.quoting = true;
      else return;
    }
  }

  /** The characters from `first` to `last`, with their other cases where case is ignored. */
  literalSet(first: number, last = first): CharSet {
    return this.modes.caseless ? withOtherCases(first, last, this.utf) : CharSet.of(first, last);
  }

  error(problem: Bytes, position = this.position): RegexError {
    const place = position >= this.source.length ? "" : ` at "${this.text.slice(position)}"`;
    return new RegexError(`pcre_compile() failed: ${problem} in "${this.text}"${place}`.slice(0, MAX_MESSAGE_LENGTH));
  }

  /** For what PCRE has and this engine lacks. */
  unsupported(construct: Bytes, position = this.position): RegexError {
    return this.error(`${construct} is not supported`, position);
  }
}
