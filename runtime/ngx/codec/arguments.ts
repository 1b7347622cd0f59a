import { type Bytes, isTruthy, type LuaValue, tick } from "../../vm/index.js";
import { stringOf } from "../arguments.js";

/** The input of an encoder or a digest, where nil and false are empty. The CPU limit is charged for one pass over it. */
export function inputText(value: LuaValue): Bytes {
  const text = isTruthy(value) ? stringOf(value) : "";
  tick(text.length >> 6);
  return text;
}
