// The code of lua-lib/busted and lua-lib/luassert. Compiling it takes longer than most specs run, so the build does that.

import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { dump, undump } from "../../../runtime/stdlib/base/dump.js";
import { readLuaFile } from "../../../runtime/stdlib/index.js";
import { type Bytecode, type Bytes, encodeUtf8, parse } from "../../../runtime/vm/index.js";

/** How the names of the framework's chunks begin. lua-lib/luassert/failure.lua knows its own calls by this too. */
export const FRAMEWORK_SOURCE = "(test framework)";

const FOLDERS = ["busted", "luassert"];

/** By the module's name. */
type Precompiled = Readonly<Record<string, { readonly source: Bytes; readonly dump: Bytes } | undefined>>;

const precompiledFile = (): string => join(findLuaLib(), "../dist/test-framework.json");

const chunkName = (name: string): Bytes => `=${FRAMEWORK_SOURCE} ${name}`;

function sourceOf(name: string): Bytes {
  const file = FOLDERS.includes(name) ? `${name}/init.lua` : `${name.replace(".", "/")}.lua`;
  return readLuaFile(encodeUtf8(join(findLuaLib(), file)));
}

let precompiled: Precompiled | undefined;

/** A file that has changed since the build is compiled anew. */
export function frameworkCode(name: string): Bytecode {
  precompiled ??= existsSync(precompiledFile()) ? JSON.parse(readFileSync(precompiledFile(), "utf8")) : {};
  const source = sourceOf(name);
  const known = precompiled![name];
  return known?.source === source ? undump(known.dump, chunkName(name)) : parse(source, chunkName(name));
}

export function precompileFramework(): void {
  const names = FOLDERS.flatMap((folder) =>
    readdirSync(join(findLuaLib(), folder))
      .filter((file) => file.endsWith(".lua"))
      .map((file) => (file === "init.lua" ? folder : `${folder}.${file.slice(0, -".lua".length)}`)),
  );
  const entries = names.map((name) => {
    const source = sourceOf(name);
    return [name, { source, dump: dump(parse(source, chunkName(name)), false) }];
  });
  writeFileSync(precompiledFile(), JSON.stringify(Object.fromEntries(entries)));
}
