// What can be opened in the editor's list of variables: scopes, tables and functions.
import { IN_REQUEST, type Phase } from "../../../../runtime/request/phase.js";
import { decodeUtf8, index, type Local, type LuaKey, LuaFunction, LuaTable } from "../../../../runtime/vm/index.js";
import { type LuaValue, setIndex, settle, Userdata } from "../../../../runtime/vm/index.js";
import { asNative, type Context, globalsOf, localsOf, upvaluesOf, varargsOf } from "./evaluate.js";
import { isName, keyText } from "./format.js";
import { variablesOf } from "./ngx-var.js";
import type { Thread } from "./threads.js";

export interface Entry {
  readonly name: string;
  /** What gives its value in the frame, if anything does. */
  readonly expression?: string;
  get(): LuaValue;
  set?(value: LuaValue): void;
}

/** An entry is made only when its page is asked for. */
export interface EntryList {
  readonly length: number;
  at(position: number): Entry | undefined;
}

export interface Container {
  /** A table's array part. */
  readonly indexed: EntryList;
  named(): EntryList;
}

const onlyNamed = (named: () => EntryList): Container => ({ indexed: [], named });

function field(table: LuaTable, key: LuaKey, parent: string | undefined): Entry {
  const name = keyText(key);
  const isWritable = typeof key !== "object" && !name.endsWith(" bytes)]");
  const path = parent === "" ? (isName(key) ? name : `_G${name}`) : `${parent}${isName(key) ? "." : ""}${name}`;
  return {
    name,
    expression: parent !== undefined && isWritable ? path : undefined,
    get: () => table.get(key),
    set: (value) => table.set(key, value),
  };
}

function compareKeys(one: LuaKey, other: LuaKey): number {
  if (typeof one !== typeof other) return typeof one < typeof other ? -1 : 1;
  return typeof one === "object" ? 0 : one < other ? -1 : 1;
}

const metatableEntries = ({ metatable }: LuaTable | Userdata): Entry[] =>
  metatable ? [{ name: "(metatable)", get: () => metatable }] : [];

/** `expression` is empty for the globals. */
function tableContainer(table: LuaTable, expression: string | undefined): Container {
  const { length } = table.array;
  const isIndexed = (key: LuaKey) => typeof key === "number" && Number.isInteger(key) && key >= 1 && key <= length;
  return {
    indexed: { length, at: (position) => field(table, position + 1, expression) },
    named() {
      const keys: LuaKey[] = [];
      table.forEach((_, key) => isIndexed(key) || keys.push(key));
      keys.sort(compareKeys);
      const last = metatableEntries(table);
      return {
        length: keys.length + last.length,
        at: (position) => (position < keys.length ? field(table, keys[position], expression) : last[0]),
      };
    },
  };
}

const unnamed = ({ name, get, set }: Local): Entry => ({ name: decodeUtf8(name), get, set });

/** An editor needs each name once. `inner` hides the variables of the same name too. */
function variableEntries(variables: readonly Local[], inner: readonly Local[] = []): Entry[] {
  return variables.map((variable, position) => {
    const entry = unnamed(variable);
    const isSame = ({ name }: Local) => name === variable.name;
    const depth = variables.slice(position + 1).filter(isSame).length;
    if (depth > 0) return { ...entry, name: `${entry.name} (outer${depth > 1 ? ` ${depth}` : ""})` };
    return inner.some(isSame) ? entry : { ...entry, expression: entry.name };
  });
}

const ngxOf = ({ request }: Thread): LuaValue => (request.runtime.vm.registry.get("_LOADED") as LuaTable).get("ngx");

const ngxVarOf = (thread: Thread): LuaValue => (ngxOf(thread) as LuaTable | undefined)?.get("var");

function ngxVarContainer(thread: Thread): Container {
  const entry = ([name, value]: [string, LuaValue]): Entry => {
    const key = /^\d+$/.test(name) ? Number(name) : name;
    const proxy = ngxVarOf(thread);
    return {
      name: keyText(key),
      expression: `ngx.var${isName(key) ? "." : ""}${keyText(key)}`,
      get: () => value,
      set(assigned) {
        asNative(thread, () => setIndex(proxy, key, assigned));
        value = asNative(thread, () => settle(() => index(proxy, key)));
      },
    };
  };
  return onlyNamed(() => variablesOf(thread.request).map(entry));
}

export function containerOf(value: LuaValue, thread: Thread, expression: string | undefined): Container | undefined {
  if (value instanceof LuaTable) {
    return value === ngxVarOf(thread) ? ngxVarContainer(thread) : tableContainer(value, expression);
  }
  if (value instanceof Userdata && value.metatable) return onlyNamed(() => metatableEntries(value));
  if (value instanceof LuaFunction && value.upvalues.length > 0) return onlyNamed(() => upvaluesOf(value).map(unnamed));
  return undefined;
}

/** By name, in the order in which they are shown. */
export function scopesOf(context: Required<Context>): Record<string, Container> {
  const { thread, level } = context;
  const { request } = thread;
  const varargs = varargsOf(level).map((vararg, position) => ({ ...unnamed(vararg), name: `...[${position + 1}]` }));
  const scopes: Record<string, Container> = {
    Locals: onlyNamed(() => [...variableEntries(localsOf(level)), ...varargs]),
    Upvalues: onlyNamed(() => variableEntries(upvaluesOf(level.closure!), localsOf(level))),
  };
  if (request.phase !== "init") {
    // Until the program uses it there is none, and looking must not make one.
    scopes["ngx.ctx"] = request.ctx ? tableContainer(request.ctx, "ngx.ctx") : onlyNamed(() => []);
  }
  if ((IN_REQUEST as readonly Phase[]).includes(request.phase)) scopes["ngx.var"] = ngxVarContainer(thread);
  return { ...scopes, Globals: tableContainer(globalsOf(context), "") };
}
