import { CATALOGUE } from "../../../runtime/ngx/declarations.js";
import type { Declaration } from "../../../runtime/ngx/declare.js";
import { UNSUPPORTED, unsupportedDeclaration, type UnsupportedName } from "../../../runtime/ngx/unsupported.js";
import type { Expression } from "../../../runtime/vm/index.js";
import type { Program } from "./program.js";
import { RESULT } from "./resolver.js";

const BY_PATH = new Map(CATALOGUE.filter(({ path }) => /^(ngx|ndk)\./.test(path)).map((entry) => [entry.path, entry]));

/** Such as `ngx` and `ngx.req`. */
const NAMESPACES = new Set(
  [...BY_PATH.keys()].flatMap((path) => [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index))),
);

export const API_PATHS: readonly string[] = [...BY_PATH.keys(), ...NAMESPACES];

/** The part of the API that an expression reaches. */
export interface Reference {
  readonly path: string;
  /** Absent when the API has no such part. */
  readonly declaration?: Declaration;
  /** How many fields further the expression goes: 1 for `ngx.var.uri`. */
  readonly beyond: number;
}

function ngxReference(keys: readonly string[], program: Program): Reference | undefined {
  const length = keys.findIndex((_, last) => !NAMESPACES.has(keys.slice(0, last + 1).join("."))) + 1;
  if (length < 2 || keys[length - 1] === "?") return undefined;
  const path = keys.slice(0, length).join(".");
  const declaration = BY_PATH.get(path);
  if (!declaration && program.additions.has(path)) return undefined;
  return { path, declaration, beyond: keys.length - length };
}

function moduleReference(name: string, keys: readonly string[], program: Program): Reference | undefined {
  const source = program.sourceOfModule(name);
  // An unsupported module is reported where it is required.
  if (source.kind !== "built-in" || source.module.unsupported) return undefined;
  if (keys[0] === "" || (keys.length > 1 && keys.at(-2) !== RESULT)) return undefined;
  const key = keys.at(-1)!;
  const declaration = source.module.entries?.find(({ path }) => path.split(/[.:]/).at(-1) === key);
  if (declaration) return { path: declaration.path, declaration, beyond: 0 };
  if (keys.length > 1 || !Object.hasOwn(UNSUPPORTED, name)) return undefined;
  return { path: `${name}.${key}`, declaration: unsupportedDeclaration(name as UnsupportedName), beyond: 0 };
}

export function referenceOf(expression: Expression, program: Program): Reference | undefined {
  const meaning = program.resolver.resolve(expression);
  if (meaning?.kind !== "name") return undefined;
  const keys = meaning.path.split(".");
  return meaning.module === undefined ? ngxReference(keys, program) : moduleReference(meaning.module, keys, program);
}
