import type { Bytes } from "../values/bytes.js";
import { Box } from "../values/function.js";
import type { LuaValue } from "../values/value.js";
import type { StackLevel } from "./stack.js";

export interface Local {
  readonly name: Bytes;
  get(): LuaValue;
  set(value: LuaValue): void;
}

/** A level's nth active local, or its nth vararg for a negative n. Find the level inside `withSavedFrames`. */
export function localAt({ closure, frame, pc }: StackLevel, position: number): Local | undefined {
  const prototype = closure?.prototype;
  if (!prototype || !frame?.registers) return undefined;
  if (position < 0) return slot("(*vararg)", frame.varargs as unknown[], -position - 1);
  if (prototype.bytecode.isStripped) return undefined;
  const { origin } = prototype.code![pc];
  const local = prototype.bytecode.locals.filter(({ start, end }) => start <= origin && origin < end)[position - 1];
  if (!local) return undefined;
  const box = frame.registers[local.register];
  if (!(box instanceof Box)) return slot(local.name, frame.registers, local.register);
  return { name: local.name, get: () => box.value, set: (value) => void (box.value = value) };
}

function slot(name: Bytes, values: unknown[], index: number): Local | undefined {
  if (index >= values.length) return undefined;
  return { name, get: () => values[index] as LuaValue, set: (value) => void (values[index] = value) };
}
