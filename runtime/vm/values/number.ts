import { tick } from "../execution/state.js";
import type { Bytes } from "./bytes.js";
import type { LuaValue } from "./value.js";

const ZERO = 48;

/** Drops the zeros that end a fraction, and the point if nothing else follows it. The digits have no exponent. */
export function withoutTrailingZeros(digits: Bytes): Bytes {
  if (!digits.includes(".")) return digits;
  let end = digits.length;
  while (digits.charCodeAt(end - 1) === ZERO) end--;
  return digits.slice(0, digits[end - 1] === "." ? end - 1 : end);
}

/** The number as C's `%.14g` prints it. */
export function formatNumber(number: number): Bytes {
  if ((number | 0) === number) return number === 0 && 1 / number < 0 ? "-0" : "" + number;
  if (!Number.isFinite(number)) return number > 0 ? "inf" : number < 0 ? "-inf" : "nan";
  const size = Math.abs(number);
  if (size >= 1e-4 && size < 1e14) {
    const shortest = "" + number;
    if (shortest.length <= 14) return shortest;
    const rounded = number.toPrecision(14);
    if (!rounded.includes("e")) return withoutTrailingZeros(rounded);
  }
  const [mantissa, exponent] = number.toExponential(13).split("e");
  if (exponent === "-4") return "" + Number(`${mantissa}e-4`);
  return `${mantissa.replace(/\.?0*$/, "")}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

const MAX_EXPONENT = 2 ** 20;
const DECIMAL = /^[\t-\r ]*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?[\t-\r ]*$/i;
const OTHER_FORMS =
  /^[\t-\r ]*([-+]?)(?:0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([-+]?\d+))?|(0b[01]{1,64})|(inf|infinity)|nan)[\t-\r ]*$/i;

/** A double holds this many digits exactly. */
const EXACT_DIGITS = 15;

/** The commonest form, which is nothing but a few digits; -1 for any other. */
function parseDigits(text: Bytes): number {
  if (text.length === 0 || text.length > EXACT_DIGITS) return -1;
  let number = 0;
  for (let offset = 0; offset < text.length; offset++) {
    const digit = text.charCodeAt(offset) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    number = number * 10 + digit;
  }
  return number;
}

/** The number that LuaJIT reads from the text, if it is one. */
export function parseNumber(text: Bytes): number | undefined {
  const whole = parseDigits(text);
  if (whole >= 0) return whole;
  if (text.length > 256) tick(text.length >> 8);
  const decimal = DECIMAL.test(text);
  const number = decimal ? Number(text) : parseOtherForm(text);
  const mayBeOutOfRange = number === 0 || number === Infinity || number === -Infinity;
  return mayBeOutOfRange && hasHugeExponent(text, decimal) ? undefined : number;
}

function hasHugeExponent(text: Bytes, decimal: boolean): boolean {
  return Number((decimal ? /e[-+]?(\d+)/i : /p[-+]?(\d+)/i).exec(text)?.[1]) >= MAX_EXPONENT;
}

function parseOtherForm(text: Bytes): number | undefined {
  const match = OTHER_FORMS.exec(text) as (string | undefined)[] | null;
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0", binary, infinity] = match;
  let size = infinity ? Infinity : Number(binary);
  if (whole !== undefined) size = scale(Number(`0x${whole}${fraction}`), Number(exponent) - 4 * fraction.length);
  return sign === "-" ? -size : size;
}

/** In two steps, as 2 ** exponent alone may leave the range of a double where the product does not. */
function scale(mantissa: number, exponent: number): number {
  const half = Math.trunc(exponent / 2);
  return mantissa === 0 ? 0 : mantissa * 2 ** half * 2 ** (exponent - half);
}

/** A number, or a string that reads as one. */
export const toNumber = (value: LuaValue): number | undefined =>
  typeof value === "number" ? value : typeof value === "string" ? parseNumber(value) : undefined;

/** A string, or a number as a string. */
export const toBytes = (value: LuaValue): Bytes | undefined =>
  typeof value === "string" ? value : typeof value === "number" ? formatNumber(value) : undefined;
