import {
  admitString,
  argumentError,
  type Bytes,
  Cdata,
  call,
  callYieldable,
  checkAny,
  checkString,
  firstResult,
  luaError,
  metamethod,
  type Native,
  nativeFunction,
  NONE,
  rawToString,
  toBytes,
  toNumber,
  type Vm,
} from "../../vm/index.js";
import { checkInt32 } from "../arguments.js";
import { cString } from "../c-string.js";
import /* defer */ * as cdata from "../ffi/data/convert.js";
import { getField } from "../fields.js";
import { threadEnvironment } from "./environment.js";

const INTEGER = /^[\t-\r ]*([-+]?)([\da-z]+)[\t-\r ]*$/i;
const MAX_UINT64 = 2n ** 64n - 1n;

/** As C's `strtoul` reads it: `0x` may precede hexadecimal, and too large a value becomes the largest. */
function parseInBase(text: Bytes, base: number): number | undefined {
  const match = INTEGER.exec(text);
  if (match === null) return undefined;
  const digits = base === 16 ? match[2].replace(/^0x(?=.)/i, "") : match[2];
  for (const digit of digits) if (parseInt(digit, 36) >= base) return undefined;
  let size = parseInt(digits, base);
  if (size > Number.MAX_SAFE_INTEGER) {
    let exact = 0n;
    for (const digit of digits) if (exact <= MAX_UINT64) exact = exact * BigInt(base) + BigInt(parseInt(digit, base));
    size = Number(exact < MAX_UINT64 ? exact : MAX_UINT64);
  }
  return match[1] === "-" ? -size : size;
}

const tonumber: Native = (value, baseArgument) => {
  const base = baseArgument === undefined ? 10 : checkInt32(baseArgument, 2);
  if (base === 10)
    return toNumber(checkAny(value, 1)) ?? (value instanceof Cdata ? cdata.cdataToNumber(value) : undefined);
  const text = cString(checkString(value, 1));
  if (base < 2 || base > 36) throw argumentError(2, "base out of range");
  return parseInBase(text, base);
};

const tostring: Native = (value) => {
  if (typeof value === "string") return value;
  const handler = metamethod(checkAny(value, 1), "__tostring");
  return handler === undefined ? rawToString(value) : callYieldable(handler, [value]);
};

export function openConversions(vm: Vm, write: (bytes: Bytes) => void): void {
  const builtInToString = nativeFunction(tostring);

  const print: Native = (...values) => {
    const convert = getField(threadEnvironment(vm), "tostring");
    let line = "";
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      let text: Bytes | undefined;
      if (convert === builtInToString && (typeof value === "string" || !metamethod(value, "__tostring"))) {
        text = rawToString(value);
      } else {
        // The conversion may print or fail, and what came before it is out by then.
        if (line !== "") write(admitString(line));
        line = "";
        text = toBytes(firstResult(call(convert, value)));
        if (text === undefined) throw luaError("'tostring' must return a string to 'print'");
      }
      line += index === 0 ? text : `\t${text}`;
    }
    write(admitString(`${line}\n`));
    return NONE;
  };

  vm.globals.set("tostring", builtInToString);
  vm.globals.set("tonumber", nativeFunction(tonumber));
  vm.globals.set("print", nativeFunction(print));
}
