// What is loaded on first use: npm packages, and the files of lua-lib/ and Fengari. In an application that a bundler has
// made into one file there is no node_modules, and they come from dist/packed.cjs, which scripts/setup/pack.js writes.

interface Packed {
  /** By the name that `loadPackage` is given. */
  readonly packages: Readonly<Record<string, (() => unknown) | undefined>>;
  /** By a path such as `lua-lib/resty/lock.lua` or `fengari/src/llex.js`. */
  sources(): Readonly<Record<string, string>>;
}

const packed = (globalThis as Record<symbol, Packed | undefined>)[Symbol.for("fengari-resty.packed")];

let nodeRequire: NodeJS.Require | undefined;

/** A CommonJS bundle has no `import.meta`. */
const ownRequire = (): NodeJS.Require =>
  (nodeRequire ??= process.getBuiltinModule("node:module").createRequire(import.meta.url ?? __filename));

/** The build finds each call, so write the name in place. An optional package is never packed. */
export function loadPackage<Exports>(name: string): Exports {
  const load = packed?.packages[name];
  if (!load) return ownRequire()(name);
  // In an ES bundle, CommonJS code reaches Node's own modules only through a `require` that someone provides.
  const scope = globalThis as { require?: unknown };
  if (scope.require) return load() as Exports;
  scope.require = ownRequire();
  try {
    return load() as Exports;
  } finally {
    delete scope.require;
  }
}

/** The path of a package's file, or of one that package.json's `imports` names. */
export function resolveFile(specifier: string): string {
  if (packed)
    throw new Error(`fengari-resty cannot use its file "${specifier}" from inside a bundle: mark it external`);
  return ownRequire().resolve(specifier);
}

/** Undefined outside a bundle, where the file is on the disk. */
export const packedSource = (path: string): string | undefined => packed?.sources()[path];
