import { spend } from "../../stdlib/fuel.js";
import { type Bytes, luaError, tick } from "../../vm/index.js";
import type { CaptureLog } from "./captures.js";
import { type Instruction, Op } from "./compiler.js";
import { END } from "./pattern.js";

const FAILED = -1;
/** The position of a stack entry that is a call, and no place to go back to. */
const CALLED = -1;
const LOWEST_CODE_POINT = [0, 0x80, 0x800, 0x10000];

/** Where the UTF-8 sequence at `at` ends, if it is the shortest form of a code point in the range. */
function skipCodePoint(subject: Bytes, at: number, low: number, high: number): number {
  const lead = subject.charCodeAt(at);
  const more = lead < 0x80 ? 0 : Math.clz32(~lead << 24) - 1;
  if (at + more >= subject.length || more > 3 || (more === 0 && lead >= 0x80)) return FAILED;
  let code = more === 0 ? lead : lead & (0x3f >> more);
  for (let offset = 1; offset <= more; offset++) {
    const byte = subject.charCodeAt(at + offset);
    if ((byte & 0xc0) !== 0x80) return FAILED;
    code = (code << 6) | (byte & 0x3f);
  }
  return code >= Math.max(low, LOWEST_CODE_POINT[more]) && code <= high ? at + more + 1 : FAILED;
}

/** Matches from the offset `start`, and gives the offset where the match ends, or -1. */
export function run(program: Instruction, log: CaptureLog, start: number, maxStack: number): number {
  const { subject } = log;
  const { length } = subject;
  // The stack of choices and calls.
  const targets: Instruction[] = [];
  const positions: number[] = [];
  const logSizes: number[] = [];
  let top = 0;
  let at = start;

  for (let step = program; ;) {
    tick();
    switch (step.op) {
      case Op.Set:
        at = at < length && step.set[subject.charCodeAt(at)] === 1 ? at + 1 : FAILED;
        break;
      case Op.Text:
        spend(step.text.length);
        at = subject.startsWith(step.text, at) ? at + step.text.length : FAILED;
        break;
      case Op.Any:
        at = at + step.low <= length ? at + step.low : FAILED;
        break;
      case Op.CodePoint:
        at = skipCodePoint(subject, at, step.low, step.high);
        break;
      case Op.Span: {
        const { set } = step;
        const from = at;
        while (at < length && set[subject.charCodeAt(at)] === 1) at++;
        spend(at - from);
        break;
      }
      case Op.Test:
        step = step.set[at < length ? subject.charCodeAt(at) : END] === 1 ? step.next : step.other;
        continue;
      case Op.Choice:
      case Op.Call: {
        if (top >= maxStack) throw luaError(`backtrack stack overflow (current limit is ${maxStack})`);
        const isCall = step.op === Op.Call;
        targets[top] = isCall ? step.next : step.other;
        positions[top] = isCall ? CALLED : at;
        logSizes[top++] = log.size;
        step = isCall ? step.other : step.next;
        continue;
      }
      case Op.Return:
        step = targets[--top];
        continue;
      case Op.Commit:
        top--;
        break;
      case Op.Rewind:
        at = positions[--top];
        log.size = logSizes[top];
        break;
      case Op.Back:
        at = at >= step.low ? at - step.low : FAILED;
        break;
      case Op.Jump:
        break;
      case Op.Open:
      case Op.Close:
        log.add(step.capture, at);
        break;
      case Op.CloseMatchTime:
        at = log.closeMatchTime(at) ?? FAILED;
        break;
      case Op.Fail:
        at = FAILED;
        break;
      case Op.Succeed:
        return at;
    }
    if (at !== FAILED) {
      step = step.next;
      continue;
    }
    do {
      if (top === 0) return FAILED;
      at = positions[--top];
    } while (at === CALLED);
    log.size = logSizes[top];
    step = targets[top];
  }
}
