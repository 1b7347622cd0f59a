import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Branch, Content, Location, Site } from "../config/site.js";
import { branchesOf } from "../config/walk.js";

function isDeclaredAs(branch: Branch, path: Bytes): branch is Location {
  const { match } = branch as Partial<Location>;
  return match !== undefined && (match.kind === "regex" ? match.pattern.source : match.path) === path;
}

/** An index file serves two paths, and an `if` block shares its location's handler. */
function sharesHandler({ content }: Branch, other: Content | undefined): boolean {
  if (content === undefined || other === undefined) return false;
  return content === other || (content.kind === "lua" && other.kind === "lua" && content.code === other.code);
}

/**
 * Gives the location that is declared with this path a Lua content handler, and leaves its other phases. Where there
 * is none, it adds an exact location. The answer undoes it.
 */
export function replaceContent(site: Site, declaredPath: string, source: string): () => void {
  const path = encodeUtf8(declaredPath);
  const position = { file: `replacement of ${declaredPath}`, line: 1 };
  const content: Content = {
    kind: "lua",
    code: {
      kind: "inline",
      phase: "content",
      position,
      source: encodeUtf8(source),
      chunkName: `=replacement of ${path}`,
    },
  };
  const undo: (() => void)[] = [];
  function change<Target extends object>(target: Target, key: keyof Target, value: unknown): void {
    const previous = target[key];
    undo.push(() => (target[key] = previous));
    Object.assign(target, { [key]: value });
  }

  const branches = [...branchesOf(site)];
  const declared = branches.filter((branch) => isDeclaredAs(branch, path));
  const handlers = declared.map((location) => location.content);
  for (const branch of branches) {
    const isAffected = declared.includes(branch as Location) || handlers.some((other) => sharesHandler(branch, other));
    if (isAffected) change(branch, "content", content);
  }
  for (const server of declared.length === 0 ? site.servers : []) {
    const added: Location = {
      match: { kind: "exact", path },
      settings: server.settings,
      content,
      script: [],
      locations: [],
    };
    change(server, "locations", [...server.locations, added]);
  }
  return () => undo.splice(0).forEach((step) => step());
}
