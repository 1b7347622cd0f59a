import { formatFloat } from "../../stdlib/string/format-number.js";
import { type Bytes, formatNumber } from "../../vm/index.js";

const PERCENT_G = {
  prefix: "",
  conversion: "g",
  leftAligned: false,
  zeroPadded: false,
  alternate: false,
  spaced: false,
  plusSign: "",
  width: 0,
};

/** The precision of `tostring`, which has a faster formatter. */
const LUA_PRECISION = 14;

/** lua-cjson formats with C's printf, which rounds an exact half to the even digit. LuaJIT's formatter rounds it up. */
function settleTie(value: number, precision: number): number {
  // A decimal of 17 digits or fewer that a double holds exactly has at most 24 binary places.
  if (!Number.isInteger(value * 2 ** 24)) return value;
  const tie = /^(.*[02468])\.?50{20}(e.*)$/.exec(value.toExponential(precision + 20));
  return tie ? Number(tie[1] + tie[2]) : value;
}

/** As C's `%.{precision}g`. */
export function formatFinite(value: number, precision: number): Bytes {
  if (precision !== LUA_PRECISION) return formatFloat(settleTie(value, precision), { ...PERCENT_G, precision });
  const text = formatNumber(value);
  // Rounding an even digit up never carries, so a text that this changes has all its digits.
  return text.length < LUA_PRECISION ? text : formatNumber(settleTie(value, precision));
}
