// esbuild turns every top-level `const` and `class` into a `var`, and V8 takes neither a `var` nor an exported name for
// a constant: it loads and checks it at each use. Giving V8 the constants back makes Lua about a tenth faster.
import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";

const DECLARATION = /^(?:export )?(?:abstract |async )?(const enum|const|class|function|let|enum)\*? ([\w$]+)/gm;
const BUILT_VARIABLE = /^var ([\w$]+) = /gm;
/** Only licences follow the list. */
const BUILT_EXPORTS = /(?<=\n)export \{\n([^}]+)\};(?=\n$|\n\/\*!)/;

/** @returns {(name: string) => boolean} Whether nothing that has this name in a built file is ever assigned to. */
export function findConstants() {
  const constants = new Set();
  const variables = new Set();
  for (const file of globSync("{runtime,server,scripts/cli}/**/*.ts")) {
    for (const [, keyword, name] of readFileSync(file, "utf8").matchAll(DECLARATION)) {
      // What esbuild makes of an enum reads its own variable.
      (keyword === "let" || keyword.endsWith("enum") ? variables : constants).add(withoutNumber(name));
    }
  }
  return (name) => constants.has(withoutNumber(name)) && !variables.has(withoutNumber(name));
}

/** esbuild numbers the names that several files have. @param {string} name */
const withoutNumber = (name) => name.replace(/\d+$/, "");

/**
 * @param {string} code A built file.
 * @param {(name: string) => boolean} isConstant
 */
export function withConstants(code, isConstant) {
  /** The file's own code keeps the name, and a copy is exported. @param {string} list */
  function exportCopies(list) {
    const copies = [];
    const exported = [];
    for (const entry of list.split(",")) {
      const [local, name = local] = entry.trim().split(" as ");
      if (isConstant(local)) copies.push(`const ${name}$exported = ${local};\n`);
      exported.push(isConstant(local) ? `${name}$exported as ${name}` : entry.trim());
    }
    return `${copies.join("")}export {\n  ${exported.join(",\n  ")}\n};`;
  }
  return code
    .replace(BUILT_VARIABLE, (declaration, name) => (isConstant(name) ? `const ${name} = ` : declaration))
    .replace(BUILT_EXPORTS, (_all, list) => exportCopies(list));
}
