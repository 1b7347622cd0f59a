// Writes dist/packed.cjs. Under Node it does nothing. A bundler follows its `require` calls, and so takes in all that
// runtime/packages.ts would otherwise load from the disk.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

const LOAD_CALL = /(?<!function )\bloadPackage\d*\(\s*(?:"([^"]+)")?/g;

/** Only `run-lua test` uses these. */
const TEST_FRAMEWORK = /^lua-lib\/(busted|luassert)\//;

/** @param {string} path */
const read = (path) => readFileSync(path, "utf8");

/** Fengari is run from its text, to be patched. Its licence goes wherever that does. */
function sources() {
  const luaLib = readdirSync("lua-lib", { recursive: true }).map((file) => `lua-lib/${file}`.replaceAll("\\", "/"));
  const fengari = ["fengari", "fengari-interop"].flatMap((name) => [
    `${name}/LICENSE`,
    ...readdirSync(`node_modules/${name}/src`).map((file) => `${name}/src/${file}`),
  ]);
  return Object.fromEntries([
    ...luaLib.filter((path) => path.endsWith(".lua") && !TEST_FRAMEWORK.test(path)).map((path) => [path, read(path)]),
    ...fengari.map((path) => [path, read(`node_modules/${path}`)]),
  ]);
}

/**
 * @param {string[]} outputs All the built files.
 * @param {string[]} entries The built files that an application imports.
 */
export function pack(outputs, entries) {
  const { optionalDependencies = {} } = JSON.parse(read("package.json"));
  const names = new Set(outputs.flatMap((file) => [...read(file).matchAll(LOAD_CALL)].map(([, name]) => name)));
  if (![...names].every(Boolean)) throw new Error("loadPackage must be given a name in quotes, for bundlers to see");
  const loaders = [...names]
    .filter((name) => !(name in optionalDependencies))
    .map((name) => `      "${name}": () => require("${name}"),`);
  const lines = [
    "// A module in a bundle has no file name.",
    "if (!module.filename) {",
    '  globalThis[Symbol.for("fengari-resty.packed")] = {',
    '    sources: () => require("./packed.json"),',
    "    packages: {",
    ...loaders,
    "    },",
    "  };",
    "}",
  ];
  writeFileSync("dist/packed.json", JSON.stringify(sources()));
  writeFileSync("dist/packed.cjs", `${lines.join("\n")}\n`);
  // It must run before any chunk, and esbuild would put it after them.
  for (const file of entries) writeFileSync(file, `import "./packed.cjs";\n${read(file)}`);
}
