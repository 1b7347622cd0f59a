import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { BuiltInModule } from "../../../runtime/modules/declare.js";
import { BUILT_IN_MODULES, findBuiltIn } from "../../../runtime/built-in-modules.js";
import type { Runtime } from "../../../runtime/request/runtime.js";
import { searchModule, searchPath } from "../../../runtime/stdlib/package/search-path.js";
import { type Bytes, decodeUtf8, encodeUtf8, type LuaTable } from "../../../runtime/vm/index.js";
import { luaFilesUnder } from "../lua-files.js";
import { knownStart, matcherOf, type NamePattern } from "./name-pattern.js";

export type ModuleSource =
  /** A standard library, or one that the program or its host supplies. */
  | { readonly kind: "provided" }
  | { readonly kind: "built-in"; readonly module: BuiltInModule }
  | { readonly kind: "file" | "C"; readonly file: string }
  | { readonly kind: "missing" };

/** Finds modules as `require` would in a runtime that has run nothing. */
export class ModuleSearch {
  readonly provided = new Set<Bytes>();
  /** The program changes where `require` looks in a way that cannot be followed. */
  isUncertain = false;
  private readonly library: LuaTable;

  constructor(
    private readonly runtime: Runtime,
    private readonly prefix: Bytes,
  ) {
    this.library = runtime.vm.globals.get("package") as LuaTable;
    for (const field of ["loaded", "preload"]) {
      (this.library.get(field) as LuaTable).forEach((_, name) => this.provided.add(name as Bytes));
    }
  }

  /** Takes a piece of what a program assigns to `package.path`; it may have stood behind `ngx.config.prefix()`. */
  extendPath(piece: Bytes): void {
    const templates = piece.split(";").filter((template) => template.includes("?"));
    const added = templates.flatMap((template) => [template, this.prefix + template]);
    this.library.set("path", [this.library.get("path"), ...added].join(";"));
  }

  /** The modules on the path that a name such as `"plugins." .. name .. ".handler"` may be. It must begin with a folder. */
  namesLike(pattern: NamePattern): Bytes[] {
    const dotted = pattern.map((piece) => piece?.replaceAll("/", "."));
    const namespace = /^(\w.*)\./s.exec(knownStart(dotted))?.[1];
    if (namespace === undefined) return [];
    const matcher = matcherOf(dotted);
    const names = (this.library.get("path") as Bytes).split(";").flatMap((template) => namesUnder(namespace, template));
    return [...new Set(names)].filter((name) => matcher.test(name));
  }

  find(name: Bytes): ModuleSource {
    if (this.provided.has(name)) return { kind: "provided" };
    const { file, builtIn } = searchModule(
      name,
      this.library.get("path") as Bytes,
      (alias, userFile) =>
        findBuiltIn(this.runtime, alias, userFile) && BUILT_IN_MODULES.find((module) => module.name === alias),
    );
    if (builtIn) return { kind: "built-in", module: builtIn };
    const found = file ?? searchPath(name, this.library.get("cpath") as Bytes).file;
    return found ? { kind: file ? "file" : "C", file: resolve(decodeUtf8(found)) } : { kind: "missing" };
  }
}

/** The modules in a namespace that one entry of `package.path` finds. */
function namesUnder(namespace: Bytes, template: Bytes): Bytes[] {
  const [start, end] = template.split("?");
  const folder = resolve(decodeUtf8(start + namespace.replaceAll(".", "/")));
  if (end === undefined || !existsSync(folder) || !statSync(folder).isDirectory()) return [];
  return luaFilesUnder(folder)
    .map((file) => encodeUtf8(file.slice(folder.length)))
    .filter((rest) => rest.endsWith(end))
    .map((rest) => namespace + rest.slice(0, rest.length - end.length).replaceAll("/", "."));
}
