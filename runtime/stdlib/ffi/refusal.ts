import { type Bytes, functionTable, luaError, Userdata } from "../../vm/index.js";

export const unsupported = (what: Bytes) =>
  luaError(
    `${what} is not supported: this runtime cannot call C, and its only C data is arrays of bytes. ` +
      "Use a plain-Lua library, a bundled resty.* module or a JavaScript module instead",
  );

const USES = "index newindex call add sub mul div mod pow unm len lt le eq concat tostring".split(" ");

/** Stands for C data that a library prepares and may never need. Any use of it raises the error. */
export function placeholder(what: Bytes): Userdata {
  const refuse = () => {
    throw unsupported(what);
  };
  return new Userdata(undefined, functionTable(Object.fromEntries(USES.map((event) => [`__${event}`, refuse]))));
}
