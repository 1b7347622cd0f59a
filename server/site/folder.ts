// A folder of handlers: each Lua file is a location, named by its path.

import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Draft } from "../config/draft.js";
import { Scope } from "../config/scope.js";
import { ConfigError } from "../config/syntax/index.js";
import { hasLocation } from "../core/site/location-directives.js";
import { type Match, ROUTE_PARAMETER } from "../core/site/site.js";
import { addContentFile } from "../modules/index.js";

export interface Route {
  /** Such as `/users/[id]`. */
  readonly path: string;
  readonly file: string;
  readonly internal: boolean;
}

/** The routes of a folder, in the order of their paths. `lib/` and hidden files are not among them. */
export function listRoutes(folder: string): Route[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ConfigError(`the handler folder "${folder}" does not exist, or is not a folder`);
  }
  return [...luaFiles(folder, [], [])]
    .map((names) => ({
      path: `/${names.join("/")}`.replace(/(?<=\/)index\.lua$|\.lua$/, ""),
      file: join(folder, ...names),
      internal: names.some((name) => name.startsWith("_")),
    }))
    .sort((one, other) => (one.path < other.path ? -1 : 1));
}

function* luaFiles(folder: string, names: readonly string[], ancestors: readonly string[]): Generator<string[]> {
  const identity = realpathSync(folder);
  if (ancestors.includes(identity)) return;
  for (const name of readdirSync(folder)) {
    if (name.startsWith(".") || (name === "lib" && names.length === 0)) continue;
    const entry = statSync(join(folder, name), { throwIfNoEntry: false });
    if (entry?.isDirectory()) yield* luaFiles(join(folder, name), [...names, name], [...ancestors, identity]);
    else if (entry?.isFile() && name.endsWith(".lua")) yield [...names, name];
  }
}

/** The path with its parameters' names left out: two routes of one shape match the same requests. */
const shapeOf = (path: string): string => path.replace(/\[(\.\.\.)?[\w-]+\]/g, "[$1]");

export function declareParameter(name: Bytes, draft: Draft): void {
  draft.declaredVariables.add(name);
  draft.indexedVariables.add(name);
}

export function addRoutes(routes: readonly Route[], server: Scope, draft: Draft): void {
  const files = new Map<string, string>();
  const explicit = new Set(routes.map(({ path }) => shapeOf(path)));
  for (const { path, file, internal } of routes) {
    const position = { file, line: 1 };
    const problem = (reason: string) => draft.problems.push(new ConfigError(reason, position));
    const segments = path.split("/").filter(Boolean);
    const parameters = segments.map((segment) => ROUTE_PARAMETER.exec(segment));
    if (segments.some((segment, index) => /^\[.*\]$/.test(segment) && !parameters[index])) {
      problem("a parameter's name may hold only letters, digits, _ and -");
    }
    if (parameters.slice(0, -1).some((parameter) => parameter?.[1])) problem("[...name] must end the path");
    for (const name of parameters.flatMap((parameter) => parameter?.[2].toLowerCase() ?? [])) {
      declareParameter(name, draft);
    }

    const scopes: Scope[] = [];
    // An index serves its folder with and without the final slash, unless a file has the folder's name.
    const bare = path.replace(/(?<=.)\/$/, "");
    for (const served of explicit.has(shapeOf(bare)) ? [path] : [path, bare]) {
      const match: Match = { kind: parameters.some(Boolean) ? "route" : "exact", path: encodeUtf8(served) };
      const rival = files.get(shapeOf(served));
      if (rival) problem(`"${served}" is already served by ${rival}`);
      else if (hasLocation(server, match)) problem(`duplicate location "${served}"`);
      files.set(shapeOf(served), file);
      const scope = new Scope("location", server);
      scope.own.location = match;
      if (internal) scope.own.internal = true;
      scopes.push(scope);
    }
    addContentFile(draft, file, scopes);
  }
}

export function libraryPath(folder: string): Bytes {
  const library = encodeUtf8(join(folder, "lib"));
  return `${library}/?.lua;${library}/?/init.lua`;
}
