import { type Bytes, checkString, LARGE_STRING, type LuaValue, onRelease } from "../../vm/index.js";

let latestLength = 0;

/** `checkString` for a function that may read only a little of it: a parser's many calls on one text are charged once. */
export function checkSubject(value: LuaValue, position: number): Bytes {
  if (typeof value === "string" && value.length === latestLength) return value;
  const text = checkString(value, position);
  if (text.length > LARGE_STRING) latestLength = text.length;
  return text;
}

onRelease(() => (latestLength = 0));
