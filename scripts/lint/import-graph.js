import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";

/** @typedef {ReadonlyMap<string, readonly string[]>} ImportGraph Each source file, with the files that it imports. */

/** @param {string} folder */
function sourceFiles(folder) {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names.filter((name) => /\.[jt]s$/.test(name)).map((name) => join(folder, name));
}

/** The path in an import, a re-export or an `import()`, of a value or of a type. @param {ts.Node} node */
function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) return node.arguments[0];
  return undefined;
}

/** It parses the file, because `ts.preProcessFile` misses `export * as` and trips on regular expressions. @param {string} file */
function specifiersIn(file) {
  /** @type {string[]} */
  const specifiers = [];
  /** @param {ts.Node} node */
  function visit(node) {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier)) specifiers.push(specifier.text);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, readFileSync(file, "utf8"), ts.ScriptTarget.Latest));
  return specifiers;
}

/**
 * Imports that lead out of the folders are left out.
 * @param {readonly string[]} folders
 * @returns {ImportGraph}
 */
export function readImportGraph(folders) {
  const files = new Set(folders.flatMap(sourceFiles).sort());

  /** @param {string} file */
  function importsOf(file) {
    return specifiersIn(file)
      .filter((specifier) => specifier.startsWith("."))
      .map((specifier) => join(dirname(file), specifier))
      .map((path) => (files.has(path) ? path : path.replace(/\.js$/, ".ts")))
      .filter((path) => files.has(path));
  }

  return new Map([...files].map((file) => [file, importsOf(file)]));
}
