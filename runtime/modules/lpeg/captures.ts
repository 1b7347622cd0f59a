import { getField } from "../../stdlib/fields.js";
import { admitString, append, type Bytes, call, equals, firstResult, isTruthy, luaError } from "../../vm/index.js";
import { LuaTable, type LuaValue, pieceOf, reserveMemory, resultList, setIndex, settle } from "../../vm/index.js";
import { substring, tick, toBytes, toNumber, typeName } from "../../vm/index.js";
import { type Capture, describeKey } from "./pattern.js";

const MAX_NESTING = 200;

/**
 * Where the captures of one match open and close. Their values are worked out afterwards, or when a match-time capture
 * needs them. Methods name a capture by the index of its opening entry, and put its values on one stack.
 */
export class CaptureLog {
  size = 0;
  /** Nothing for an entry that closes. */
  private readonly captures: (Capture | undefined)[] = [];
  private readonly positions: number[] = [];
  /** For each entry that opens a finished capture, the index of the one that closes it. */
  private readonly partners: number[] = [];
  private readonly stack: LuaValue[] = [];
  private nesting = 0;

  constructor(
    readonly subject: Bytes,
    private readonly extraArguments: readonly LuaValue[],
  ) {}

  add(capture: Capture | undefined, position: number): void {
    if (this.size === this.captures.length) append(this.captures, capture);
    else this.captures[this.size] = capture;
    this.positions[this.size] = position;
    this.partners[this.size++] = 0;
  }

  /** The values of all captures. */
  values(): LuaValue[] {
    this.pairUp(0);
    for (let open = 0; open < this.size; open = this.partners[open] + 1) this.evaluate(open);
    return this.stack;
  }

  /** Calls the function of the capture that is open, and gives the position to go on from, unless it refuses. */
  closeMatchTime(position: number): number | undefined {
    this.add(undefined, position);
    const open = this.openingOf(this.size - 1);
    this.pairUp(open);
    const { callback } = this.captures[open] as Extract<Capture, { callback: LuaValue }>;
    const [verdict, ...values] = resultList(call(callback, this.subject, position + 1, ...this.inner(open)));
    this.size = open;
    if (!isTruthy(verdict)) return undefined;
    const end = verdict === true ? position : Math.trunc(toNumber(verdict) ?? 0) - 1;
    if (!(end >= position && end <= this.subject.length)) {
      throw luaError("invalid position returned by match-time capture");
    }
    if (values.length > 0) {
      this.add({ kind: "constant", values }, this.positions[open]);
      this.add(undefined, end);
    }
    return end;
  }

  private openingOf(close: number): number {
    let index = close;
    for (let depth = 1; depth > 0;) depth += this.captures[--index] === undefined ? 1 : -1;
    tick((close - index) >> 3);
    return index;
  }

  /** Finds the partners within a run of whole captures. */
  private pairUp(first: number, end = this.size): void {
    const unclosed: number[] = [];
    for (let index = first; index < end; index++) {
      if (this.captures[index] === undefined) this.partners[unclosed.pop()!] = index;
      else unclosed.push(index);
    }
  }

  private text(open: number): Bytes {
    return substring(this.subject, this.positions[open], this.positions[this.partners[open]]);
  }

  private children(open: number): number[] {
    const children: number[] = [];
    for (let child = open + 1; child < this.partners[open]; child = this.partners[child] + 1) children.push(child);
    return children;
  }

  /** Pushes the values of the nested captures, or else the matched text. */
  private pushInner(open: number): void {
    const { length } = this.stack;
    for (let child = open + 1; child < this.partners[open]; child = this.partners[child] + 1) this.evaluate(child);
    if (this.stack.length === length) this.stack.push(this.text(open));
  }

  private inner(open: number): LuaValue[] {
    const { length } = this.stack;
    this.pushInner(open);
    return this.stack.splice(length);
  }

  private valuesOf(open: number): LuaValue[] {
    const { length } = this.stack;
    this.evaluate(open);
    return this.stack.splice(length);
  }

  private evaluate(open: number): void {
    tick();
    if (this.nesting++ > MAX_NESTING) throw luaError("subcapture nesting too deep");
    const { stack } = this;
    const capture = this.captures[open]!;
    switch (capture.kind) {
      case "simple":
        append(stack, this.text(open));
        if (this.partners[open] > open + 1) for (const child of this.children(open)) this.evaluate(child);
        break;
      case "position":
        append(stack, this.positions[open] + 1);
        break;
      case "constant":
        for (const value of capture.values) append(stack, value);
        break;
      case "argument":
        if (capture.index > this.extraArguments.length) {
          throw luaError(`reference to absent extra argument #${capture.index}`);
        }
        append(stack, this.extraArguments[capture.index - 1]);
        break;
      case "group":
        if (capture.name === undefined) this.pushInner(open);
        break;
      case "back":
        this.pushInner(this.groupBefore(open, capture.name));
        break;
      case "number":
        if (capture.index > 0) {
          const values = this.inner(open);
          if (capture.index > values.length) throw luaError(`no capture '${capture.index}'`);
          stack.push(values[capture.index - 1]);
        }
        break;
      case "query": {
        const value = getField(capture.table, this.inner(open)[0]);
        if (value !== undefined) stack.push(value);
        break;
      }
      case "function":
        for (const value of resultList(call(capture.callback, ...this.inner(open)))) append(stack, value);
        break;
      case "accumulator": {
        if (stack.length === 0) throw luaError("no previous value for accumulator capture");
        const previous = stack[stack.length - 1];
        stack[stack.length - 1] = firstResult(call(capture.callback, previous, ...this.inner(open)));
        break;
      }
      case "fold":
        stack.push(this.fold(open, capture.callback));
        break;
      case "table":
        this.pushTable(open);
        break;
      case "string":
        stack.push(this.finish(this.expand(open, capture.template)));
        break;
      case "substitution":
        stack.push(this.finish(this.substitute(open)));
        break;
    }
    this.nesting--;
  }

  /** The latest finished group of that name that is in no other finished capture. */
  private groupBefore(reference: number, name: LuaValue): number {
    for (let index = reference - 1; index >= 0; index--) {
      tick();
      if (this.captures[index] !== undefined) continue;
      const close = index;
      index = this.openingOf(close);
      const capture = this.captures[index]!;
      if (capture.kind !== "group") continue;
      if (capture.name === name || (typeof name === "object" && settle(() => equals(capture.name, name)))) {
        this.pairUp(index, close + 1);
        return index;
      }
    }
    throw luaError(`back reference '${describeKey(name)}' not found`);
  }

  private fold(open: number, callback: LuaValue): LuaValue {
    const [first, ...rest] = this.children(open);
    const initial = first === undefined ? [] : this.valuesOf(first);
    if (initial.length === 0) throw luaError("no initial value for fold capture");
    return rest.reduce((sum, child) => firstResult(call(callback, sum, ...this.valuesOf(child))), initial[0]);
  }

  /** The table is on the stack meanwhile, as the previous value for an accumulator capture. */
  private pushTable(open: number): void {
    const place = this.stack.push(new LuaTable()) - 1;
    let count = 0;
    for (const child of this.children(open)) {
      const capture = this.captures[child]!;
      if (capture.kind === "group" && capture.name !== undefined) this.store(place, capture.name, this.inner(child)[0]);
      else for (const value of this.valuesOf(child)) this.store(place, ++count, value);
    }
  }

  private store(place: number, key: NonNullable<LuaValue>, value: LuaValue): void {
    const table = this.stack[place];
    if (table instanceof LuaTable && table.metatable === undefined) table.set(key, value);
    else settle(() => setIndex(table, key, value));
  }

  /** A capture's first value as text, if it has any. */
  private asText(open: number, role: "capture" | "replacement"): Bytes | undefined {
    if (this.captures[open]!.kind === "accumulator") throw luaError("invalid context for an accumulator capture");
    const values = this.valuesOf(open);
    if (values.length === 0) return undefined;
    const text = toBytes(values[0]);
    if (text === undefined) throw luaError(`invalid ${role} value (a ${typeName(values[0])})`);
    return text;
  }

  /** The captures that `%1` and so on stand for: those nested in a simple one count too. */
  private numbered(open: number): number[] {
    return this.children(open).flatMap((child) =>
      this.captures[child]!.kind === "simple" ? [child, ...this.numbered(child)] : [child],
    );
  }

  private expand(open: number, template: Bytes): Bytes[] {
    const numbered = [open, ...this.numbered(open)];
    return template.split(/(%.?)/s).map((piece, index) => {
      if (index % 2 === 0) return piece;
      if (!/\d/.test(piece)) return piece[1] ?? "\0";
      const capture = numbered[Number(piece[1])];
      if (capture === undefined) throw luaError(`invalid capture index (${piece[1]})`);
      const isText = capture === open || this.captures[capture]!.kind === "simple";
      const text = isText ? this.text(capture) : this.asText(capture, "capture");
      if (text === undefined) throw luaError(`no values in capture index ${piece[1]}`);
      return text;
    });
  }

  private substitute(open: number): Bytes[] {
    const pieces: Bytes[] = [];
    let copied = this.positions[open];
    for (const child of this.children(open)) {
      const replacement = this.asText(child, "replacement");
      if (replacement === undefined) continue;
      pieces.push(this.subject.slice(copied, this.positions[child]), replacement);
      copied = this.positions[this.partners[child]];
    }
    pieces.push(this.subject.slice(copied, this.positions[this.partners[open]]));
    return pieces;
  }

  private finish(pieces: readonly Bytes[]): Bytes {
    reserveMemory(pieces.reduce((length, piece) => length + piece.length, 0));
    return admitString(pieceOf(this.subject, pieces.join("")));
  }
}
