import { invisibleHint } from "../../../runtime/codec/spelling.js";
import type { Bytes } from "../../../runtime/vm/index.js";

export interface Position {
  /** The file's absolute path, or the label of text that came from no file. */
  readonly file: string;
  readonly line: number;
}

/** `name args;`, `name args { children }` or `name args { lua }`. Its position is that of its name. */
export interface Directive extends Position {
  /** The first word. Inside `map` and `types` it is the entry's key, and may be empty. */
  readonly name: Bytes;
  /** Unquoted and unescaped; variables are left as they were written. */
  readonly args: readonly Bytes[];
  /** The line of the `;` or `{` that ends the arguments, which is the line that nginx itself reports. */
  readonly endLine: number;
  /** A block's directives, with each `include` replaced by what it names. */
  readonly children?: readonly Directive[];
  /** All between the braces of a `*_by_lua_block`, untouched. Its first line is `endLine`. */
  readonly lua?: Bytes;
}

/** A mistake in a configuration, worded as nginx words it. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";

  readonly reason: string;

  /** `culprit` is the text that was misread. It may look right, and hold a character that cannot be seen. */
  constructor(
    problem: string,
    readonly position?: Position,
    culprit = "",
  ) {
    const reason = problem + invisibleHint(problem + culprit);
    super(position ? `${reason} in ${position.file}:${position.line}` : reason);
    this.reason = reason;
  }
}
