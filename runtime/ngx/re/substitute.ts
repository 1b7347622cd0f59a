import { LogLevel } from "../../request/log.js";
import type { Runtime } from "../../request/runtime.js";
import {
  admitString,
  andThen,
  type Bytes,
  callYieldable,
  firstResult,
  flatten,
  LARGE_STRING,
  LuaFunction,
  type LuaValue,
  NONE,
  pieceOf,
  reserveMemory,
  type Results,
  tick,
} from "../../vm/index.js";
import { stringOf } from "../arguments.js";
import { capturesTable, matchEnd, nextStart } from "./captures.js";
import { failureMessage, type RegexEngine, regexEngine } from "./engine.js";
import type { Match, Regex } from "../../regex/regex.js";
import { parseTemplate, type Template } from "./template.js";

/** A long result is made flat this many pieces at a time, since `+=` alone would cost 32 bytes for each. */
const PIECES_PER_BLOCK = 2048;

/** When so many matches come within so many bytes, and the subject is not huge, all are replaced in one go. */
const DENSE = { count: 16, bytes: 1024, longestSubject: 1 << 20 };
/** What each text between two matches may take while it waits to be joined. */
const BYTES_PER_FIELD = 40;

class Substitution {
  private blocks: Bytes = "";
  private block: Bytes = "";
  private pieceCount = 0;
  private length = 0;
  private count = 0;
  private copied = 0;
  private position = 0;

  constructor(
    private readonly engine: RegexEngine,
    private readonly regex: Regex,
    private readonly subject: Bytes,
    private readonly maxCount: number,
  ) {}

  run(replacement: Template | LuaFunction): Results {
    const { subject } = this;
    while (this.count < this.maxCount && this.position <= subject.length) {
      let match: Match | undefined;
      try {
        match = this.regex.search(subject, this.position, this.engine);
      } catch (thrown) {
        return [undefined, undefined, failureMessage(thrown)];
      }
      if (match === undefined) break;
      if (replacement instanceof LuaFunction) {
        const suspension = this.replaceByCall(match, replacement);
        if (suspension !== NONE) return suspension;
      } else {
        this.replace(match, replacement);
        const results = this.count === DENSE.count ? this.replaceDense(replacement) : undefined;
        if (results !== undefined) return results;
      }
    }
    if (this.count === 0) return [subject, 0];
    this.add(subject.slice(this.copied), 1);
    this.closeBlock();
    return [admitString(pieceOf(subject, this.blocks)), this.count];
  }

  /** Starts anew, if that is faster and the template names no group. */
  private replaceDense(template: Template): Results {
    const { subject } = this;
    if (this.copied > DENSE.bytes || subject.length < DENSE.bytes || subject.length > DENSE.longestSubject)
      return undefined;
    if (template.some((piece) => typeof piece === "number")) return undefined;
    reserveMemory((BYTES_PER_FIELD * subject.length * this.count) / this.copied);
    let fields: Bytes[] | undefined;
    try {
      fields = this.regex.textsBetween(subject, this.engine);
    } catch (thrown) {
      return [undefined, undefined, failureMessage(thrown)];
    }
    if (fields === undefined) return undefined;
    const replacement = template.join("");
    reserveMemory(subject.length + fields.length * replacement.length);
    return [pieceOf(subject, fields.join(replacement)), fields.length - 1];
  }

  /** NONE, unless the function yields: the rest of the run then follows when it returns. */
  private replaceByCall(match: Match, replacer: LuaFunction): Results {
    let yielded = false;
    const goOn = (results: Results) => {
      this.replace(match, [stringOf(firstResult(results))]);
      return yielded ? this.run(replacer) : NONE;
    };
    const results = callYieldable(replacer, [capturesTable(this.regex, this.subject, match)]);
    const outcome = andThen(results, goOn, [this.subject, this.blocks, this.block, replacer]);
    yielded = true;
    return outcome;
  }

  private replace(match: Match, template: Template): void {
    tick(template.length + 1);
    let text = this.subject.slice(this.copied, match.index);
    for (let index = 0; index < template.length; index++) {
      const piece = template[index];
      text += typeof piece === "string" ? piece : (match[piece] ?? "");
    }
    this.add(text, template.length + 1);
    this.count++;
    this.copied = matchEnd(match);
    this.position = nextStart(match);
  }

  private add(text: Bytes, pieces: number): void {
    this.length += text.length;
    this.pieceCount += pieces;
    if (this.pieceCount > PIECES_PER_BLOCK || text.length > LARGE_STRING) this.closeBlock();
    this.block += text;
  }

  private closeBlock(): void {
    reserveMemory(this.length);
    flatten(this.block);
    this.blocks += this.block;
    this.block = "";
    this.pieceCount = 0;
  }
}

/** `ngx.re.sub` with a `maxCount` of 1, `ngx.re.gsub` with no limit. */
export const substitute =
  (maxCount: number) =>
  (runtime: Runtime, subject: LuaValue, pattern: LuaValue, replace: LuaValue, flags: LuaValue): Results => {
    const engine = regexEngine(runtime);
    let regex: Regex;
    try {
      regex = engine.compile(pattern, flags, 4);
    } catch (thrown) {
      return [undefined, undefined, failureMessage(thrown)];
    }
    const replacement = replace instanceof LuaFunction ? replace : parseTemplate(stringOf(replace));
    if (typeof replacement === "string") {
      runtime.request.log(LogLevel.Error, replacement);
      return [undefined, undefined, "failed to compile the replacement template"];
    }
    return new Substitution(engine, regex, stringOf(subject), maxCount).run(replacement);
  };
