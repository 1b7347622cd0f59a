import {
  argumentError,
  checkString,
  firstResult,
  luaError,
  type LuaFunction,
  type LuaValue,
  nativeFunction,
  NONE,
  type Results,
  type Userdata,
} from "../../vm/index.js";
import { describeSystemError, orFailure } from "../system-error.js";
import type { Stream } from "./stream.js";

export type File = Userdata<Stream>;

export const closedFileError = () => luaError("attempt to use a closed file");

function readOne(stream: Stream, format: LuaValue, position: number): LuaValue {
  if (typeof format === "number") return stream.read(format < 0 ? Infinity : Math.trunc(format));
  if (typeof format !== "string") throw argumentError(position, "invalid option");
  const letter = format[format[0] === "*" ? 1 : 0];
  if (letter === "l" || letter === "L") return stream.readLine(letter === "L");
  if (letter === "a") return stream.read(Infinity) ?? "";
  if (letter === "n") return stream.readNumber();
  throw argumentError(position, "invalid format");
}

function readEach(stream: Stream, formats: readonly LuaValue[], firstPosition: number): Results {
  if (formats.length === 0) return stream.readLine(false);
  const values: LuaValue[] = [];
  for (const format of formats) {
    values.push(readOne(stream, format, firstPosition + values.length));
    if (values.at(-1) === undefined) break;
  }
  return values.length === 1 ? values[0] : values;
}

export const read = (file: File, formats: readonly LuaValue[], firstPosition: number): Results =>
  orFailure(() => readEach(file.data, formats, firstPosition));

export const write = (file: File, values: readonly LuaValue[], firstPosition: number): Results =>
  orFailure(() => {
    for (let index = 0; index < values.length; index++) {
      file.data.write(checkString(values[index], firstPosition + index));
    }
    return file;
  });

/** The iterator refers to `file`, not just its stream, which keeps the file from being finalized. */
export function lines(file: File, formats: readonly LuaValue[], atEnd?: (file: File) => void): LuaFunction {
  return nativeFunction(() => {
    if (file.data.closed) throw closedFileError();
    let results: Results;
    try {
      results = readEach(file.data, formats, 1);
    } catch (thrown) {
      throw luaError(describeSystemError(thrown));
    }
    if (atEnd === undefined || firstResult(results) !== undefined) return results;
    atEnd(file);
    return NONE;
  });
}
