import {
  append,
  type Bytes,
  checkTable,
  luaError,
  type LuaValue,
  type Native,
  optString,
  reserveMemory,
  tick,
  toBytes,
  typeName,
} from "../../vm/index.js";
import { optInt32 } from "../arguments.js";
import { spend } from "../fuel.js";

/** The total length of the items, or -1 unless all are strings. */
function sizeOfStrings(items: readonly LuaValue[]): number {
  let size = 0;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== "string") return -1;
    size += item.length;
  }
  return size;
}

export const concat: Native = (tableArgument, separatorArgument, firstArgument, lastArgument) => {
  const table = checkTable(tableArgument, 1);
  const separator = optString(separatorArgument, 2, "");
  const first = optInt32(firstArgument, 3, 1);
  const last = optInt32(lastArgument, 4, table.length);
  let pieces = table.array;
  let size = first === 1 && last === pieces.length ? sizeOfStrings(pieces) : -1;
  if (size < 0) {
    pieces = [];
    size = 0;
    for (let index = first; index <= last; index++) {
      const item = table.get(index);
      const text: Bytes | undefined = toBytes(item);
      if (text === undefined)
        throw luaError(`invalid value (${typeName(item)}) at index ${index} in table for 'concat'`);
      tick();
      append(pieces, text);
      size += text.length;
    }
  }
  spend(pieces.length + size);
  reserveMemory(size + separator.length * pieces.length);
  return pieces.join(separator);
};
