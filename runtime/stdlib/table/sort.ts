import {
  call,
  checkFunction,
  checkTable,
  firstResult,
  isTruthy,
  LARGE_STRING,
  lessThan,
  luaError,
  type LuaFunction,
  type LuaValue,
  type Native,
  NONE,
  reserveMemory,
  settle,
  tick,
} from "../../vm/index.js";

function precedes(a: LuaValue, b: LuaValue, order: LuaFunction | undefined): boolean {
  if (order !== undefined) {
    const result = call(order, a, b);
    return result === true || (result !== false && isTruthy(firstResult(result)));
  }
  if (typeof a === "number" && typeof b === "number") return a < b;
  if (typeof a === "string" && typeof b === "string") {
    // Comparing flattens a rope.
    if (a.length + b.length > LARGE_STRING) tick((a.length + b.length) >> 10);
    return a < b;
  }
  return precedesByMetamethod(a, b);
}

const precedesByMetamethod = (a: LuaValue, b: LuaValue): boolean => isTruthy(settle(() => lessThan(a, b)));

function swap(items: LuaValue[], a: number, b: number): void {
  const item = items[a];
  items[a] = items[b];
  items[b] = item;
}

/** Splits the range around the pivot at `high - 1`, and returns where the pivot ends up. */
function partition(items: LuaValue[], low: number, high: number, order: LuaFunction | undefined): number {
  const pivot = items[high - 1];
  let left = low;
  let right = high - 1;
  tick(high - low);
  for (;;) {
    while (precedes(items[++left], pivot, order)) {
      if (left >= high) throw luaError("invalid order function for sorting");
    }
    while (precedes(pivot, items[--right], order)) {
      if (right <= low) throw luaError("invalid order function for sorting");
    }
    if (right < left) break;
    swap(items, left, right);
  }
  swap(items, high - 1, left);
  return left;
}

/** Median-of-three quicksort that compares in LuaJIT's order, so equal items land where they do there. */
function sortRange(items: LuaValue[], low: number, high: number, order: LuaFunction | undefined): void {
  while (low < high) {
    if (precedes(items[high], items[low], order)) swap(items, low, high);
    if (high - low === 1) return;
    const middle = (low + high) >>> 1;
    if (precedes(items[middle], items[low], order)) swap(items, middle, low);
    else if (precedes(items[high], items[middle], order)) swap(items, middle, high);
    if (high - low === 2) return;
    swap(items, middle, high - 1);
    const split = partition(items, low, high, order);
    if (split - low < high - split) {
      sortRange(items, low, split - 1, order);
      low = split + 1;
    } else {
      sortRange(items, split + 1, high, order);
      high = split - 1;
    }
  }
}

export const sort: Native = (tableArgument, orderArgument) => {
  const table = checkTable(tableArgument, 1);
  const order = orderArgument === undefined ? undefined : checkFunction(orderArgument, 2);
  const { length } = table;
  // A copy, as the order function may change the table.
  reserveMemory(length * 8);
  const items = table.array.slice();
  while (items.length < length) items.push(table.get(items.length + 1));
  try {
    sortRange(items, 0, length - 1, order);
  } finally {
    for (let index = 0; index < length; index++) table.set(index + 1, items[index]);
  }
  return NONE;
};
