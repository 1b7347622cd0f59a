import { type Bytes, checkString, isTruthy, type LuaValue, tick, toStringValue } from "../../vm/index.js";

/** As `tostring` gives it. */
export const anyText = (value: LuaValue): Bytes =>
  typeof value === "string" ? value : checkString(toStringValue(value), 1);

/** The input of an encoder or a digest, where nil and false are empty. The CPU limit is charged for one pass over it. */
export function inputText(value: LuaValue): Bytes {
  const text = isTruthy(value) ? anyText(value) : "";
  tick(text.length >> 6);
  return text;
}
