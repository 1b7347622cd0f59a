import { resolve } from "node:path";
import type { Bytecode } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import { shortSource } from "../debug/stack.js";
import { andThen } from "../execution/suspend.js";
import { type Bytes, decodeUtf8 } from "../values/bytes.js";
import { LuaFunction, type Native } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import { firstResult, type LuaValue } from "../values/value.js";
import type { Vm } from "../vm.js";
import { definedName } from "./function-names.js";
import { type FunctionPlace, type Label, labelOf } from "./messages.js";

/** How far into a module its natives are looked for: `ngx.var.__index` is at 2. */
const MAX_NESTING = 2;

/** What a profile calls each function. */
export class Labels {
  private readonly labels = new WeakMap<Bytecode | Native, Label>();
  private readonly worlds = new WeakSet<Vm>();

  of(code: Bytecode | Native): Label | undefined {
    return this.labels.get(code);
  }

  addLoaded(vm: Vm, chunk: Bytecode): void {
    if (!this.worlds.has(vm)) this.addLibraries(vm);
    this.worlds.add(vm);
    this.addChunk(chunk, ownPlace(chunk));
  }

  /** Labels a chunk and all its functions. `place` is where its text begins. */
  addChunk(chunk: Bytecode, place: FunctionPlace): void {
    this.labels.set(chunk, labelOf(place));
    this.addChildren(chunk, place);
  }

  /** The first name stays, so a module that hands on another's function does not rename it. */
  addNative(name: Bytes, run: Native): void {
    if (!this.labels.has(run)) this.labels.set(run, labelOf({ name: decodeUtf8(name) }));
  }

  /** Labels the natives of a new world's libraries, and from now on those of each module that it requires. */
  private addLibraries({ globals, registry }: Vm): void {
    globals.forEach((value, name) => this.addValue(name as Bytes, value, 0));
    (registry.get("_LOADED") as LuaTable | undefined)?.forEach((library, name) => {
      if (library !== globals) this.addValue(name as Bytes, library, MAX_NESTING);
    });

    const require = globals.get("require");
    if (!(require instanceof LuaFunction)) return;
    const { run } = require;
    const seen = new Set<LuaValue>();
    require.run = (...args) =>
      andThen(run(...args), (module) => {
        if (!seen.has(args[0])) this.addValue(String(args[0]), firstResult(module), MAX_NESTING);
        seen.add(args[0]);
        return module;
      });
  }

  private addChildren(parent: Bytecode, chunk: FunctionPlace): void {
    parent.code.forEach(({ opcode, Bx }, pc) => {
      if (opcode !== Raw.CLOSURE) return;
      const child = parent.children[Bx];
      const name = decodeUtf8(definedName(parent, pc) || "(anonymous)");
      this.labels.set(child, labelOf({ name, file: chunk.file, line: chunk.line! - 1 + child.firstLine }));
      this.addChildren(child, chunk);
    });
  }

  private addValue(name: Bytes, value: LuaValue, nesting: number): void {
    if (value instanceof LuaFunction && value.prototype === undefined) return this.addNative(name, value.run);
    if (!(value instanceof LuaTable) || nesting === 0 || name === "package.loaded") return;
    for (const table of [value, value.metatable]) {
      table?.forEach((field, key) => {
        if (typeof key === "string") this.addValue(`${name}.${key}`, field, nesting - 1);
      });
    }
  }
}

function ownPlace({ source }: Bytecode): FunctionPlace {
  const file = source[0] === "@" ? resolve(decodeUtf8(source.slice(1))) : decodeUtf8(shortSource(source));
  return { name: "(main chunk)", file, line: 1 };
}
