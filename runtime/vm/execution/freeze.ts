// Once a leak has filled the heap, the data that exists may change and shrink, but not grow. Objects made since then
// are free to grow, because they cannot be attached to older ones, and so die with their request. Meanwhile all code
// is interpreted, so that compiled code pays nothing for these checks.
import { luaError } from "../debug/errors.js";
import { runningInstruction } from "../debug/stack.js";
import { type Box, LuaFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import type { LuaKey, LuaValue } from "../values/value.js";
import { state } from "./state.js";

/** Each place in the code may add this often all the same: a leak adds again and again, a reset does not. */
const ADDITIONS_PER_PLACE = 8;
const SHORT_STRING = 256;
const SMALL_TABLE = 16;

export class Freeze {
  /** Set when the heap has gone on growing, by what these checks let through. */
  isStrict = false;
  /** Tables, functions, boxes, coroutines and string buffers. */
  recent = new WeakSet<object>();
  /** Whether older data has let go of something, so that a collection might find room. */
  hasReleased = false;
  readonly additions = new WeakMap<object, number>();
  /** For each table, how many entries were removed, which small values may replace. */
  readonly vacancies = new WeakMap<LuaTable, number>();

  /** `reconsider` is called before a refusal that may be out of date, and may end the freeze. */
  constructor(readonly reconsider: () => void) {}
}

export const currentFreeze = (): Freeze | undefined => state.freeze;

/** Begin one only while no Lua is running. */
export function setFreeze(freeze: Freeze | undefined): void {
  state.freeze = freeze;
  state.fuel = 0;
}

/** For an object of a library's own that `checkGrowth` will be asked about. */
export function noteCreation(object: object): void {
  state.freeze?.recent.add(object);
}

/** Call it when an object may have let go of what it held. */
export function noteRelease(holder: object): void {
  if (state.freeze !== undefined && !state.freeze.recent.has(holder)) state.freeze.hasReleased = true;
}

/** Call it before `holder` grows. */
export function checkGrowth(holder: object): void {
  const { freeze } = state;
  if (freeze === undefined || freeze.recent.has(holder)) return;
  const place = runningInstruction() ?? holder;
  const additions = freeze.additions.get(place) ?? 0;
  if (additions >= (freeze.isStrict ? 1 : ADDITIONS_PER_PLACE)) return refuse(freeze);
  freeze.additions.set(place, additions + 1);
}

/** Call it before keeping values for later somewhere else than in Lua's data, as a timer does. */
export function checkRoomToKeep(): void {
  if (state.freeze?.isStrict) refuse(state.freeze);
}

function refuse(freeze: Freeze): void {
  if (freeze.hasReleased || !freeze.recent.has(state.coroutine!)) freeze.reconsider();
  if (state.freeze !== undefined) throw luaError("not enough memory", 0);
}

const isShort = (value: LuaValue): boolean =>
  typeof value === "string" ? value.length <= SHORT_STRING : typeof value !== "object";

/** Whether a new object is small, and refers to no other, so that no chain can be made of it. */
function isLeaf(value: LuaValue, maxEntries: number): boolean {
  if (value instanceof LuaFunction) return value.upvalues.length === 0;
  if (!(value instanceof LuaTable) || value.array.length + value.values.length > maxEntries) return false;
  return value.array.every(isShort) && value.values.every(isShort) && value.shape.keys.every(isShort);
}

function takesMoreRoom({ recent, isStrict }: Freeze, previous: LuaValue, value: LuaValue): boolean {
  if (typeof value === "string") {
    return value.length > Math.max(isStrict ? 0 : SHORT_STRING, typeof previous === "string" ? previous.length : 0);
  }
  if (typeof value !== "object" || !recent.has(value)) return false;
  return typeof previous !== "object" || !isLeaf(value, isStrict ? 0 : SMALL_TABLE);
}

function checkReplacement(freeze: Freeze, holder: object, previous: LuaValue, value: LuaValue): void {
  if (takesMoreRoom(freeze, previous, value)) checkGrowth(holder);
  if (!isShort(previous) && previous !== value) freeze.hasReleased = true;
  if (typeof value === "object") freeze.recent.delete(value);
}

/** Call it before Lua assigns to a shared local. */
export function checkBoxStore(box: Box, value: LuaValue): void {
  const { freeze } = state;
  if (freeze !== undefined && !freeze.recent.has(box)) checkReplacement(freeze, box, box.value, value);
}

/** Call it before Lua sets a key of a table. */
export function checkStore(table: LuaTable, key: LuaKey, value: LuaValue): void {
  const { freeze } = state;
  if (freeze === undefined || freeze.recent.has(table)) return;
  const previous = table.get(key);
  const vacancies = freeze.vacancies.get(table) ?? 0;
  if (value === undefined) {
    if (previous === undefined) return;
    freeze.vacancies.set(table, vacancies + 1);
    freeze.hasReleased = true;
  } else if (previous !== undefined) checkReplacement(freeze, table, previous, value);
  else if (vacancies > 0 && isShort(key) && !takesMoreRoom(freeze, previous, value)) {
    freeze.vacancies.set(table, vacancies - 1);
  } else {
    checkGrowth(table);
    if (typeof value === "object") freeze.recent.delete(value);
  }
}
