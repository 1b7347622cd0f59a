// Tells the errors that end something from those that the program deals with itself.
import { Failure } from "../../../../runtime/request/failure.js";
import { wrappedOrigins } from "../../../../runtime/scheduler/coroutine-library.js";
import { threadOf } from "../../../../runtime/scheduler/light-thread.js";
import { type Coroutine, decodeUtf8, liveStack, type LuaError, LuaFunction } from "../../../../runtime/vm/index.js";
import { LuaTable, type LuaValue, type StackLevel } from "../../../../runtime/vm/index.js";
import { preview } from "./format.js";
import { isTestFramework } from "./sources.js";

export type Fate = "caught" | "uncaught";

/** The test framework ends a test with `xpcall`. Its `pending` gets there as a table that it raised itself. */
export function fateInHandler({ value }: LuaError, handler: LuaValue): Fate | undefined {
  const bytecode = handler instanceof LuaFunction ? handler.prototype?.bytecode : undefined;
  if (bytecode === undefined || !isTestFramework(bytecode)) return "caught";
  const raiser = liveStack().find(({ closure }) => closure)?.closure!.prototype!.bytecode;
  return value instanceof LuaTable && raiser && isTestFramework(raiser) ? undefined : "uncaught";
}

/** A coroutine that Lua made has an owner, and hands its error to whoever resumed it. */
export const fateOfCoroutine = (coroutine: Coroutine): Fate =>
  threadOf(coroutine) !== undefined || coroutine.owner === undefined ? "uncaught" : "caught";

/** Whether `coroutine.wrap` only passes it on. */
export const isPassedOn = (error: LuaError): boolean => wrappedOrigins.has(error);

/** The calls that the error is leaving, from where it was first raised. */
export function stackOf(error: LuaError): StackLevel[] {
  const origin = wrappedOrigins.get(error);
  return [...(origin ? new Failure(origin).stacks.flat() : []), ...liveStack()];
}

export const textOf = ({ value }: LuaError): string => (typeof value === "string" ? decodeUtf8(value) : preview(value));
