import { basename, dirname, resolve } from "node:path";
import { watch } from "chokidar";
import { decodeUtf8 } from "../../runtime/vm/index.js";
import type { Site } from "../core/site/site.js";
import { lua } from "../modules/index.js";
import type { Supervisor } from "./supervisor.js";

/** Saving a file, or checking out a branch, is many changes in a row. */
const DEBOUNCE_MS = 100;

/** Reloads when a site's configuration, or a Lua file that it may load, changes. */
export class Watcher {
  private readonly roots = new Set<string>();
  private readonly changed = new Set<string>();
  private timer: NodeJS.Timeout | undefined;

  /** `read` gives the site as its files now stand, broken or not. */
  constructor(
    private readonly read: () => Site,
    private readonly supervisor: Pick<Supervisor, "reload" | "report">,
  ) {}

  /** Adds to what is watched. Nothing is dropped: a broken configuration names only part of what it needs. */
  async follow(site: Site): Promise<void> {
    const added = [...site.sources, ...luaLocations(site)].filter((path) => !this.roots.has(path));
    if (added.length === 0) return;
    for (const path of added) this.roots.add(path);
    const watcher = watch(added, {
      ignoreInitial: true,
      ignorePermissionErrors: true,
      ignored: (path) => !added.includes(path) && /^(\.|node_modules$)/.test(basename(path)),
    });
    watcher.on("all", (event, path) => this.onChange(event, path)).on("error", this.onError);
    await new Promise<void>((ready) => watcher.on("ready", ready));
  }

  private readonly onError = (error: unknown): void => this.supervisor.report("error", `--watch: ${String(error)}`);

  private isRelevant(path: string): boolean {
    return path.endsWith(".lua") || this.roots.has(path);
  }

  private onChange(event: string, path: string): void {
    if (event !== "add" && !this.isRelevant(path)) return;
    this.changed.add(path);
    this.timer ??= setTimeout(() => this.reloadIfNeeded().catch(this.onError), DEBOUNCE_MS);
    if (this.isRelevant(path)) this.timer.refresh();
  }

  /** A new file matters if an `include` now takes it in. A log or an upload beside it does not. */
  private async reloadIfNeeded(): Promise<void> {
    const changed = [...this.changed];
    this.changed.clear();
    this.timer = undefined;
    await this.follow(this.read());
    if (changed.some((path) => this.isRelevant(path))) this.supervisor.reload();
  }
}

/** The handler files, and the folders that hold modules and handlers whose names have variables. */
function luaLocations({ prefix, settings }: Site): string[] {
  const { lua_code: code, lua_package_path: searchPath } = lua.confOf(settings);
  const folderOf = (start: string): string => dirname(`${start}x`);
  const handlers = code.flatMap((piece) => {
    if (piece.kind !== "file") return [];
    if (typeof piece.path === "string") return [piece.path];
    return [typeof piece.path[0] === "string" ? folderOf(piece.path[0]) : "."];
  });
  const modules = (searchPath?.split(";") ?? [])
    .filter((template) => template.includes("?"))
    .map((template) => folderOf(template.split("?")[0]));
  return [
    ...handlers.map((path) => resolve(decodeUtf8(prefix), decodeUtf8(path))),
    ...modules.map((path) => resolve(decodeUtf8(path))),
  ].filter((path) => path !== dirname(path));
}
