import {
  addressOf,
  admitString,
  argumentError,
  type Bytes,
  checkNumber,
  checkString,
  luaError,
  type LuaValue,
  type Native,
  NULL,
  rawToString,
  reserveMemory,
  substring,
  tick,
  toStringValue,
} from "../../vm/index.js";
import { checkInt32 } from "../arguments.js";
import { int64Of } from "../ffi/data/cdata.js";
import { cached } from "./cache.js";
import { type Directive, formatFloat, formatInteger, pad } from "./format-number.js";

interface Format {
  readonly directives: readonly Directive[];
  readonly suffix: Bytes;
}

const DIRECTIVE = /%%|%([-+ #0]*)(\d{0,2})(?:\.(\d{0,2}))?(.?)/gs;

const compileFormat = cached((text): Format => {
  const directives: Directive[] = [];
  let prefix = "";
  let copied = 0;
  for (const { 0: whole, 1: flags, 2: width, 3: precision, 4: letter, index } of text.matchAll(DIRECTIVE)) {
    tick();
    prefix += text.slice(copied, index);
    copied = index + whole.length;
    if (whole === "%%") {
      prefix += "%";
      continue;
    }
    directives.push({
      prefix,
      conversion: /[diuoxXaAeEfFgGcspq]/.test(letter) ? letter : whole.replace(/[\0-\x1f]$/, ""),
      leftAligned: flags.includes("-"),
      zeroPadded: flags.includes("0"),
      alternate: flags.includes("#"),
      spaced: flags.includes(" "),
      plusSign: flags.includes("+") ? "+" : flags.includes(" ") ? " " : "",
      width: Number(width),
      precision: precision === undefined ? -1 : Number(precision),
    });
    prefix = "";
  }
  return { directives, suffix: prefix + text.slice(copied) };
});

const asText = (value: LuaValue): Bytes => (typeof value === "string" ? value : rawToString(toStringValue(value)));

/** `replace` lists all its matches at once, which for a whole long string could exhaust the heap. */
const QUOTING_BLOCK = 1 << 14;

function escapeBlock(text: Bytes, start: number): Bytes {
  return text.slice(start, start + QUOTING_BLOCK).replace(/["\\\0-\x1f\x7f]/g, (character, offset: number) => {
    if (character === '"' || character === "\\" || character === "\n") return `\\${character}`;
    const beforeDigit = /\d/.test(text.charAt(start + offset + 1));
    return `\\${String(character.charCodeAt(0)).padStart(beforeDigit ? 3 : 1, "0")}`;
  });
}

function quote(text: Bytes): Bytes {
  let escaped = "";
  for (let start = 0; start < text.length; start += QUOTING_BLOCK) {
    escaped += escapeBlock(text, start);
    reserveMemory(escaped.length);
  }
  return `"${escaped}"`;
}

/** Equal strings are one object in LuaJIT, so they get one address here. */
const stringIdentity = cached(() => ({}));

function pointer(value: LuaValue): Bytes {
  if (typeof value === "string") return addressOf(stringIdentity(value));
  return typeof value === "object" && value !== NULL ? addressOf(value) : "NULL";
}

function convert(value: LuaValue, position: number, directive: Directive): Bytes {
  switch (directive.conversion) {
    case "s": {
      const text = asText(value);
      return pad(directive.precision < 0 ? text : substring(text, 0, directive.precision), directive);
    }
    case "d": {
      const isPlain = directive.width === 0 && directive.precision < 0 && directive.plusSign === "";
      if (isPlain && Number.isSafeInteger(value)) return "" + (value as number);
      return formatInteger(int64Of(value) ?? checkNumber(value, position), directive);
    }
    case "x":
    case "X":
    case "i":
    case "u":
    case "o":
      return formatInteger(int64Of(value) ?? checkNumber(value, position), directive);
    case "c":
      return pad(String.fromCharCode(checkInt32(value, position) & 0xff), directive);
    case "q":
      return quote(asText(value));
    case "p":
      return pointer(value);
    default:
      return formatFloat(checkNumber(value, position), directive);
  }
}

/** `firstPosition` is the first value's place among the caller's arguments. */
export function formatValues(format: Bytes, values: readonly LuaValue[], firstPosition: number): Bytes {
  const { directives, suffix } = compileFormat(format);
  let text = "";
  let longest = 0;
  for (let index = 0; index < directives.length; index++) {
    tick();
    const directive = directives[index];
    if (directive.conversion[0] === "%") throw luaError(`invalid option '${directive.conversion}' to 'format'`);
    if (index >= values.length) throw argumentError(index + firstPosition, "value expected");
    const part = convert(values[index], index + firstPosition, directive);
    longest = Math.max(longest, part.length);
    text += directive.prefix + part;
  }
  return admitString(text + suffix, longest);
}

export const format: Native = (text, ...values) => formatValues(checkString(text, 1), values, 2);
