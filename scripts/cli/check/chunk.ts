import type { Phase } from "../../../runtime/request/phase.js";
import { decodeUtf8, LuaError, outlineOf, parse, rawToString } from "../../../runtime/vm/index.js";
import type { Bytes, Outline, Step } from "../../../runtime/vm/index.js";
import type { Position } from "../../../server/config/syntax/index.js";
import type { Finding } from "./finding.js";

/** A file, or a block of Lua in a configuration. Its lines are those of the file that holds it. */
export class Chunk {
  /** The phases that run it as their handler; none for a module. */
  readonly phases = new Set<Phase>();
  readonly functions: readonly Outline[];

  constructor(
    readonly file: string,
    readonly main: Outline,
  ) {
    const withChildren = (outline: Outline): Outline[] => [outline, ...outline.children.flatMap(withChildren)];
    this.functions = withChildren(main);
  }

  get steps(): Step[] {
    return this.functions.flatMap(({ steps }) => steps);
  }

  /** A finding whose texts hold names from the source, which are bytes. */
  finding({ line }: Step, found: Omit<Finding, keyof Position>): Finding {
    return { file: this.file, line, ...found, message: decodeUtf8(found.message), advice: decodeUtf8(found.advice) };
  }
}

/** Compiles source that starts at `position`, or gives its syntax error. */
export function compileChunk(source: Bytes, { file, line }: Position): Chunk | Finding {
  try {
    return new Chunk(file, outlineOf(parse("\n".repeat(line - 1) + source, "=")));
  } catch (error) {
    if (!(error instanceof LuaError)) throw error;
    const [, errorLine = line, message] = /^(?::(\d+))?:? ?(.*)/s.exec(decodeUtf8(rawToString(error.value)))!;
    const advice = "correct the syntax, which is that of LuaJIT: Lua 5.1 with goto";
    return { file, line: Number(errorLine), severity: "error", kind: "syntax", message, advice };
  }
}
