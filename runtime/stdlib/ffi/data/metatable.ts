// The one metatable of all cdata, which does C's operations and passes the others on to a metatype.
import { addressOf, type Bytes, callable, formatNumber, functionTable, type LuaTable } from "../../../vm/index.js";
import { type LuaValue, type Native, operationError, type Results, typeError } from "../../../vm/index.js";
import { type Int, wrap64 } from "../memory/int64.js";
import { Kind } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { loadNumber, withoutReference } from "./access.js";
import { CNumber, CObject, CValue, isCtype, typeOfCdata } from "./cdata.js";
import { describeValue } from "./convert.js";
import { readByte, readKey, writeByte, writeKey } from "./indexing.js";
import { create } from "./initialize.js";
import { operate, type OperatorEvent, operatorHandler } from "./operators.js";
import type { World } from "./world.js";

const OPERATORS: readonly OperatorEvent[] = [
  "__eq",
  "__lt",
  "__le",
  "__add",
  "__sub",
  "__mul",
  "__div",
  "__mod",
  "__pow",
  "__unm",
];

export function checkCdata(value: LuaValue, position: number): CValue {
  if (value instanceof CValue) return value;
  throw typeError(position, "cdata", value);
}

function formatAddress(address: Int): Bytes {
  const digits = wrap64(address, true).toString(16);
  return address === 0 ? "NULL" : `0x${digits.padStart(Math.max(8, digits.length + (digits.length % 2)), "0")}`;
}

function formatComplex({ data: world, ctype, block, offset }: CObject): Bytes {
  const { element } = ctype.referent;
  const part = (at: number) => formatNumber(loadNumber(world, element, block, Number(offset) + at) as number);
  const imaginary = part(element.size);
  return `${part(0)}${imaginary.startsWith("-") ? "" : "+"}${imaginary}${/[a-z]$/.test(imaginary) ? "I" : "i"}`;
}

function toText(cdata: CValue): Results {
  if (isCtype(cdata)) return `ctype<${describe(cdata.named!)}>`;
  const value = withoutReference(cdata) as CNumber | CObject;
  const { kind, size, isUnsigned } = value.ctype.referent;
  const prefix = `cdata<${describe(cdata.ctype)}>: `;
  if (value instanceof CNumber) {
    if (kind === Kind.Integer && size === 8) return `${value.value}${isUnsigned ? "ULL" : "LL"}`;
    return prefix + (kind === Kind.Enum ? Number(value.value) | 0 : addressOf(cdata));
  }
  if (kind === Kind.Complex) return formatComplex(value);
  const handler = cdata.data.metamethod(value.ctype, "__tostring");
  return handler === undefined ? prefix + formatAddress(value.address) : callable(handler).run(cdata);
}

function call(cdata: CValue, args: LuaValue[]): Results {
  const world = cdata.data;
  if (isCtype(cdata)) {
    const constructor = world.metamethod(cdata.named!, "__new");
    return constructor === undefined ? create(world, cdata.named!, args) : callable(constructor).run(cdata, ...args);
  }
  const callee = withoutReference(cdata) as CValue;
  const type = callee.ctype.kind === Kind.Pointer ? callee.ctype.element : callee.ctype;
  if (type.kind === Kind.Function) return world.calls.call(type, callee as CObject, args);
  const handler = world.metamethod(cdata.ctype, "__call");
  if (handler === undefined) throw operationError(`'${describe(cdata.ctype)}' is not callable`);
  return callable(handler).run(cdata, ...args);
}

export function cdataMetatable(world: World): LuaTable {
  /** An event that only a metatype can give a meaning. */
  const passedOn =
    (event: Bytes, complaint: (a: LuaValue, b: LuaValue) => Bytes): Native =>
    (a, b) => {
      const handler = operatorHandler(world, event, a, b);
      if (handler === undefined) throw operationError(complaint(a, b));
      return callable(handler).run(a, b);
    };
  const iteration = (event: Bytes) =>
    passedOn(event, (cdata) => `'${describe(typeOfCdata(checkCdata(cdata, 1)))}' has no '${event}' metamethod`);

  const metatable = functionTable({
    __index: (cdata, key) => readByte(cdata, key) ?? readKey(checkCdata(cdata, 1), key),
    __newindex: (cdata, key, value) =>
      writeByte(cdata, key, value) ? undefined : writeKey(checkCdata(cdata, 1), key, value),
    __call: (cdata, ...args) => call(checkCdata(cdata, 1), args),
    ...Object.fromEntries(OPERATORS.map((event): [Bytes, Native] => [event, (a, b) => operate(world, event, a, b)])),
    __tostring: (cdata) => toText(checkCdata(cdata, 1)),
    __len: passedOn("__len", (cdata) => `attempt to get length of '${describeValue(cdata)}'`),
    __concat: passedOn("__concat", (a, b) => `attempt to concatenate '${describeValue(a)}' and '${describeValue(b)}'`),
    __pairs: iteration("__pairs"),
    __ipairs: iteration("__ipairs"),
  });
  metatable.set("__metatable", "ffi");
  return metatable;
}
