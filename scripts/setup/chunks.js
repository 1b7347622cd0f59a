// Decides what is loaded when, for a fast start.
//
// A namespace import with the comment `defer` before its star is loaded when one of its exports is first read, as
// ECMAScript's `import defer` will be. To any other tool, such as the tests' runner, it is an ordinary import.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { globSync } from "tinyglobby";

const DEFERRED_IMPORT = /^import \/\* defer \*\/ \* as (\w+) from "(.+)\.js";$/gm;
const DYNAMIC_IMPORT = /(?<!typeof )\bimport\("(\..+?)\.js"\)/g;

/** esbuild makes a chunk of the file that an `import()` names, and writes the chunk's name there. */
const CHUNK_NAME = /\bchunkNameOf\(import\(("[^"]+")\)\)/g;

const NAMESPACES = "./scripts/setup/deferred-namespaces.js";

/**
 * With any of these, nothing is deferred. An application's bundler or test runner may not follow a late `require`,
 * and a server may have lost the right to read the package, or the package may have been replaced, by the first request.
 */
const EAGER = ["runtime/index.ts", "runtime/lua-thread-main.ts", "server/site/index.ts"];

/**
 * esbuild makes a chunk for each set of entry points that share some code, and each chunk takes time to load. So every
 * entry point imports all that a script needs, which then stays in one piece.
 * @param {string} file
 */
function importOfBase(file) {
  const base = file.startsWith("scripts/cli/") ? "scripts/cli/script/index.ts" : "runtime/create-runtime.ts";
  return `import ${JSON.stringify(resolve(base))};`;
}

/** The deferred files in one of these folders share most of their code. To make fewer chunks, they are loaded together. */
const FAMILIES = ["runtime/stdlib/", "runtime/ngx/socket/", "runtime/embedding/"];

/** @param {string} file @param {string[]} deferred */
function importsOfFamily(file, deferred) {
  const folder = FAMILIES.find((family) => file.startsWith(family));
  const members = folder === undefined ? [] : deferred.filter((other) => other.startsWith(folder));
  return members.map((member) => `import "./${member}";`).join("");
}

/** @param {string} importer @param {string} path Without its extension. */
const targetOf = (importer, path) => join(dirname(importer), `${path}.ts`).replaceAll("\\", "/");

/** @param {string} source @param {string} code It goes on the first line that is no `#!`, so that lines keep their numbers. */
const prepend = (source, code) => source.replace(/^(?:#!.*\n)?/, (shebang) => shebang + code);

/**
 * The source of each file that has to change, by its absolute path, and the deferred files.
 * @param {string[]} entryPoints
 */
function rewriteSources(entryPoints) {
  /** @type {Map<string, string>} */
  const changed = new Map();
  /** @type {Set<string>} */
  const deferred = new Set();
  for (const file of globSync("{runtime,server,scripts/cli}/**/*.ts").sort()) {
    const original = readFileSync(file, "utf8");
    let source = original
      .replace(DYNAMIC_IMPORT, (_call, path) => `import("entry:${targetOf(file, path)}")`)
      .replace(DEFERRED_IMPORT, (_line, name, path) => {
        deferred.add(targetOf(file, path));
        return `import ${name} from "deferred:${targetOf(file, path)}";`;
      });
    if (source.includes("/* defer */")) throw new Error(`${file}: only import * as NAME can be deferred`);
    if (EAGER.includes(file)) source = prepend(source, 'import "eager:all";');
    if (entryPoints.includes(file)) source = prepend(source, importOfBase(file));
    if (source !== original) changed.set(resolve(file), source);
  }
  return { changed, deferred: [...deferred] };
}

/**
 * @param {string[]} entryPoints
 * @returns {import("esbuild").Plugin}
 */
export function chunkPlugin(entryPoints) {
  const { changed, deferred } = rewriteSources(entryPoints);
  const registrations = deferred.map((file, id) => `import * as m${id} from "./${file}"; loaded[${id}] = m${id};`);
  /** The modules that the rewritten imports name. @type {Record<string, (file: string) => string>} */
  const generated = {
    entry: (file) => `${importOfBase(file)}${importsOfFamily(file, deferred)} export * from "./${file}";`,
    deferred: (file) => `import { deferredNamespace } from "${NAMESPACES}";
      export default deferredNamespace(${deferred.indexOf(file)}, chunkNameOf(import("entry:${file}")));`,
    // An import of node:fs would read all its getters, which load Node's streams.
    builtin: (name) =>
      Object.keys(process.getBuiltinModule(name) ?? {})
        .map((key) => `export const ${key} = /* @__PURE__ */ exportOf("${key}");`)
        .concat(`function exportOf(key) { return process.getBuiltinModule("node:${name}")[key]; }`)
        .join("\n"),
    eager: () => `import { loaded } from "${NAMESPACES}"; ${registrations.join("\n")}`,
  };
  return {
    name: "chunks",
    setup(build) {
      build.onLoad({ filter: /\.ts$/, namespace: "file" }, ({ path }) =>
        changed.has(path) ? { contents: changed.get(path), loader: "ts" } : undefined,
      );
      build.onResolve({ filter: /^node:fs$/ }, () => ({ path: "fs", namespace: "builtin" }));
      for (const [namespace, generate] of Object.entries(generated)) {
        const prefix = new RegExp(`^${namespace}:`);
        build.onResolve({ filter: prefix }, ({ path }) => ({ path: path.replace(prefix, ""), namespace }));
        build.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: generate(path), resolveDir: "." }));
      }
    },
  };
}

/** Finishes a built file. @param {string} code */
export const withChunkNames = (code) => code.replace(CHUNK_NAME, "$1");
