import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import { Scope } from "../config/scope.js";
import { type ContentClaim, locationName } from "../core/site/location-directives.js";
import type { Settings } from "../core/site/settings.js";
import type { Block, Location, Server, Site } from "../core/site/site.js";
import { lua, type LuaCode } from "../modules/index.js";
import { GRAMMAR } from "../site/index.js";

const isDeclaredAs = (block: Block, path: Bytes): boolean =>
  "match" in block && locationName((block as Location).match) === path;

/** An index file serves two paths, and an `if` block has its location's handler. */
function sharesHandler({ settings: one }: Block, { settings: other }: Block): boolean {
  if (one.content === undefined || other.content === undefined) return false;
  const isLua = one.content.handler === "lua" && other.content.handler === "lua";
  return isLua ? lua.confOf(one).content_by_lua === lua.confOf(other).content_by_lua : one.content === other.content;
}

function withLuaContent(settings: Settings, code: LuaCode): Settings {
  const content: ContentClaim = { handler: "lua", redirectsToSlash: false };
  return Object.assign({ ...settings }, { content, content_by_lua: code });
}

/**
 * Gives the location that is declared with this path a Lua content handler, and leaves its other phases. Where there
 * is none, it adds an exact location. The answer undoes it.
 */
export function replaceContent(site: Site, declaredPath: string, source: string): () => void {
  const path = encodeUtf8(declaredPath);
  const code: LuaCode = {
    kind: "inline",
    phase: "content",
    position: { file: `replacement of ${declaredPath}`, line: 1 },
    source: encodeUtf8(source),
    chunkName: `=replacement of ${path}`,
  };
  const undo: (() => void)[] = [];
  function change<Target extends object, Key extends keyof Target>(target: Target, key: Key, value: Target[Key]): void {
    const previous = target[key];
    undo.push(() => (target[key] = previous));
    target[key] = value;
  }

  const declared = site.blocks.filter((block) => isDeclaredAs(block, path));
  const affected = site.blocks.filter((block) =>
    declared.some((other) => block === other || sharesHandler(block, other)),
  );
  for (const block of affected) change(block, "settings", withLuaContent(block.settings, code));
  for (const server of declared.length === 0 ? site.servers : []) {
    const settings = withLuaContent(settingsWithin(server), code);
    change(server, "locations", [...server.locations, { match: { kind: "exact", path }, settings, locations: [] }]);
  }
  return () => undo.splice(0).forEach((step) => step());
}

/** Those of an empty location in the server. */
function settingsWithin(server: Server): Settings {
  const parent = new Scope("server");
  parent.block.settings = server.settings;
  return GRAMMAR.settingsOf(new Scope("location", parent)) as Settings;
}
