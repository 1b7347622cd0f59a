import { type Bytes, withoutTrailingZeros } from "../../vm/index.js";

/** One `%...` of a format. */
export interface Directive {
  /** The text before it. */
  readonly prefix: Bytes;
  /** The letter; or, for a mistake, the whole directive with its `%`. */
  readonly conversion: Bytes;
  readonly leftAligned: boolean;
  readonly zeroPadded: boolean;
  readonly alternate: boolean;
  /** The space flag, which a NaN obeys even beside `+`. */
  readonly spaced: boolean;
  /** What goes before a number that is not negative. */
  readonly plusSign: Bytes;
  readonly width: number;
  /** -1 when there is none. */
  readonly precision: number;
}

export function pad(text: Bytes, { width, leftAligned }: Directive): Bytes {
  if (text.length >= width) return text;
  return leftAligned ? text.padEnd(width) : text.padStart(width);
}

function padNumber(sign: Bytes, digits: Bytes, directive: Directive, withZeros: boolean): Bytes {
  if (!withZeros || directive.leftAligned) return pad(sign + digits, directive);
  return sign + digits.padStart(directive.width - sign.length, "0");
}

const INT64_LIMIT = 2 ** 63;

/** The digits of a conversion to `uint64_t` on x64. */
function unsignedDigits(whole: number | bigint, radix: number): Bytes {
  if (typeof whole === "bigint") return BigInt.asUintN(64, whole).toString(radix);
  if (whole >= 0 && whole <= Number.MAX_SAFE_INTEGER) return whole.toString(radix);
  const signed = whole >= INT64_LIMIT ? whole - 2 * INT64_LIMIT : whole;
  return BigInt.asUintN(64, BigInt(Math.abs(signed) < INT64_LIMIT ? signed : INT64_LIMIT)).toString(radix);
}

/** `%d`, `%i`, `%u`, `%o`, `%x` and `%X`. */
export function formatInteger(number: number | bigint, directive: Directive): Bytes {
  const { conversion, precision, alternate } = directive;
  let whole = typeof number === "bigint" ? BigInt.asIntN(64, number) : Math.trunc(number);
  let sign = "";
  if (conversion === "d" || conversion === "i") {
    if (typeof whole === "number" && !(Math.abs(whole) < INT64_LIMIT)) whole = -INT64_LIMIT;
    sign = whole < 0 ? "-" : directive.plusSign;
    if (whole < 0) whole = -whole;
  }
  const isHex = conversion === "x" || conversion === "X";
  let digits = unsignedDigits(whole, isHex ? 16 : conversion === "o" ? 8 : 10);
  if (conversion === "X") digits = digits.toUpperCase();
  if (digits === "0") {
    if (precision === 0 && !(alternate && conversion === "o")) digits = "";
  } else if (alternate && isHex) sign = `0${conversion}`;
  else if (alternate && conversion === "o") digits = `0${digits}`;
  return padNumber(sign, digits.padStart(precision, "0"), directive, directive.zeroPadded && precision < 0);
}

// JavaScript's conversions are exact and round a tie away from zero, as LuaJIT's own do (C's round it to even).

const POWERS_OF_TEN = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];
/** Below this, a product is off by less than NEAR_TIE. */
const MAX_SCALED = 1e12;
const NEAR_TIE = 1e-3;

/** Much quicker than `toFixed`. Undefined where the multiplication's own rounding might change the last digit. */
function fixedByScaling(size: number, precision: number): Bytes | undefined {
  if (precision >= POWERS_OF_TEN.length) return undefined;
  const unit = POWERS_OF_TEN[precision];
  const scaled = size * unit;
  const rounded = Math.round(scaled);
  if (scaled > MAX_SCALED || Math.abs(rounded - scaled) > 0.5 - NEAR_TIE) return undefined;
  if (precision === 0) return `${rounded}`;
  const whole = Math.floor(rounded / unit);
  return `${whole}.${`${rounded - whole * unit}`.padStart(precision, "0")}`;
}

function fixed(size: number, precision: number): Bytes {
  if (size < 1e21 && precision <= 100) return fixedByScaling(size, precision) ?? size.toFixed(precision);
  if (size >= 1e21) return BigInt(size) + (precision > 0 ? `.${"0".repeat(precision)}` : "");
  // Only `%.99g` and its like get here, with a small number.
  const zeros = -Number(size.toExponential(99).split("e")[1]) - 1;
  return `0.${"0".repeat(zeros)}${size.toExponential(precision - zeros - 1).replace(/\.|e.*/g, "")}`;
}

const scientific = (size: number, precision: number): Bytes =>
  size.toExponential(precision).replace(/(?<=e.)\d$/, "0$&");

function general(size: number, precision: number, keepZeros: boolean): Bytes {
  // From here on JavaScript chooses an exponent as C does.
  if (size >= 1e-4 && !keepZeros) {
    const digits = size.toPrecision(precision);
    if (!digits.includes("e")) return withoutTrailingZeros(digits);
  }
  const long = scientific(size, precision - 1);
  const exponent = Number(long.slice(long.indexOf("e") + 1));
  const text = exponent < -4 || exponent >= precision ? long : fixed(size, precision - 1 - exponent);
  return keepZeros || !text.includes(".") ? text : text.replace(/\.?0*(?=e|$)/, "");
}

const HEX_DIGITS = 13;

function hexadecimal(size: number, precision: number): Bytes {
  let exponent = size === 0 ? 0 : Math.min(Math.floor(Math.log2(size)), 1023);
  if (size !== 0 && size < 2 ** exponent) exponent--;
  const places = precision < 0 ? HEX_DIGITS : Math.min(precision, HEX_DIGITS);
  const digits = Math.round((size / 2 ** exponent) * 16 ** places)
    .toString(16)
    .padStart(places + 1, "0");
  const fraction = precision < 0 ? digits.slice(1).replace(/0+$/, "") : digits.slice(1).padEnd(precision, "0");
  return `${digits[0]}${fraction && "."}${fraction}p${exponent < 0 ? "" : "+"}${exponent}`;
}

/** `%f`, `%e`, `%g`, `%a` and their capitals. */
export function formatFloat(number: number, directive: Directive): Bytes {
  const { conversion, alternate } = directive;
  const precision = directive.precision < 0 ? 6 : directive.precision;
  const size = Math.abs(number);
  let sign = number < 0 || Object.is(number, -0) ? "-" : directive.plusSign;
  let text: Bytes;
  if (!Number.isFinite(size)) {
    text = size === Infinity ? `${sign}inf` : `${directive.spaced ? " " : ""}nan`;
    return pad(conversion < "a" ? text.toUpperCase() : text, directive);
  }
  if (conversion === "f" || conversion === "F") text = fixed(size, precision);
  else if (conversion === "g" || conversion === "G") text = general(size, precision || 1, alternate);
  else if (conversion === "e" || conversion === "E") text = scientific(size, precision);
  else {
    text = hexadecimal(size, directive.precision);
    sign += conversion === "a" ? "0x" : "0X";
  }
  if (alternate && !text.includes(".")) text = text.replace(/^\d+/, "$&.");
  return padNumber(sign, conversion < "a" ? text.toUpperCase() : text, directive, directive.zeroPadded);
}
