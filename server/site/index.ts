// An nginx.conf, a handler folder and inline locations, in any combination, make one Site.

import { basename, dirname, join, resolve } from "node:path";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Address } from "../config/address.js";
import { Draft } from "../config/draft.js";
import { Scope } from "../config/scope.js";
import { type ConfigError, ConfigReader, type Directive } from "../config/syntax/index.js";
import { grammarOf } from "../core/module.js";
import { assembleSite } from "../core/site/assemble.js";
import { InvalidSiteError, type Site } from "../core/site/site.js";
import { Worker, type WorkerOptions } from "../core/worker.js";
import { log, MODULES } from "../modules/index.js";
import { addRoutes, declareParameter, libraryPath, listRoutes } from "./folder.js";
import { directive, handlerDirective, type HandlerSource, type InlineLocation, locationDirective } from "./inline.js";

export interface SiteSource<Path = string> {
  /** A folder of handlers: `a/b.lua` serves `/a/b`. */
  readonly handlers?: Path;
  /** The path of an nginx.conf, or of a file of `server` blocks. */
  readonly config?: Path;
  /**
   * nginx's prefix, where `config` and the relative paths in it start from. By default it is the folder of `config`,
   * or the one above if that is named `conf`; with no `config`, the working folder.
   */
  readonly configPrefix?: Path;
  /** Keyed as after `location`: `/prefix`, `= /exact`, `~ regex` or `@name`. A string is the content handler. */
  readonly locations?: Readonly<Record<string, InlineLocation<Path> | string>>;
  /** Runs once at the start, as `init_by_lua` does. */
  readonly init?: HandlerSource<Path>;
  /** Runs after `init` and may start timers, as `init_worker_by_lua` does. */
  readonly initWorker?: HandlerSource<Path>;
  /** Each shared dictionary's size: a number of bytes, or as in `"10m"`. */
  readonly sharedDictionaries?: Readonly<Record<string, number | string>>;
  /** Further directives of the `http` level, as text in nginx's syntax or already parsed. */
  readonly directives?: string | readonly Directive[];
  /** Where a server with no `listen` listens. */
  readonly address?: Address;
}

/** Every directive and variable that the modules declare. */
export const GRAMMAR = grammarOf(MODULES);

/** Puts a site to work. Call `init` and then `initWorker` before it serves. */
export const createWorker = (site: Site, options?: WorkerOptions): Worker =>
  new Worker(site, options?.modules ?? MODULES, options);

/** Throws an InvalidSiteError that holds every problem. */
export function loadSite(source: SiteSource, host?: HostSource): Site {
  const { site, problems } = inspectSite(source, host);
  if (problems.length > 0) throw new InvalidSiteError(problems);
  return site;
}

/** What a command or an application adds to a site. */
export interface HostSource {
  readonly mainDirectives?: readonly Directive[];
  /** The files for these directives where the configuration names none. */
  readonly defaultFiles?: Readonly<Record<"error_log" | "access_log" | "pid", string>>;
  /** `client_max_body_size` where the configuration names none. */
  readonly bodyLimit?: number;
  /** Variables that each request is given. */
  readonly variables?: readonly Bytes[];
}

/** Gives the problems, with as much of the site as could be read. */
export function inspectSite(
  source: SiteSource,
  { mainDirectives = [], defaultFiles, bodyLimit, variables = [] }: HostSource = {},
): { site: Site; problems: readonly ConfigError[] } {
  const config = source.config === undefined ? undefined : resolve(source.configPrefix ?? "", source.config);
  const directory = config ? dirname(config) : resolve(source.configPrefix ?? "");
  const defaultPrefix = config && basename(directory) === "conf" ? dirname(directory) : directory;
  const prefix = resolve(source.configPrefix ?? defaultPrefix);
  const draft = new Draft(GRAMMAR, encodeUtf8(join(prefix, "/")), encodeUtf8(join(directory, "/")));
  const reader = new ConfigReader(directory);

  if (bodyLimit !== undefined) draft.main.own.client_max_body_size = bodyLimit;
  for (const name of variables) declareParameter(name, draft);
  draft.read(mainDirectives, draft.main);
  if (config) draft.attempt(() => readConfig(reader.readFile(config), draft));
  if (defaultFiles) addDefaultFiles(defaultFiles, draft);
  draft.isReadingOptions = true;
  draft.attempt(() => draft.read(httpDirectives(source, reader), draft.http));
  draft.attempt(() => addLocations(source, reader, draft));

  const port = process.getuid?.() === 0 ? 80 : 8000;
  const site = assembleSite(draft, source.address ?? { host: "0.0.0.0", port }, reader.sources);
  for (const module of MODULES) module.afterReading?.(site, draft);
  return { site, problems: draft.problems };
}

/** Leaves the site with no `error_log`, or no logs at all, so that it needs none of their folders. */
export function dropLogs(site: Site, names: readonly ("error_log" | "access_log")[]): void {
  const none = Object.fromEntries(names.map((name) => [name, []]));
  for (const settings of [site.mainSettings, ...site.blocks.map((block) => block.settings)]) {
    if (names.some((name) => log.confOf(settings)[name].length > 0)) Object.assign(settings, none);
  }
}

/** A file with no `http` block, as in conf.d, holds what belongs inside one, and may hold what belongs around it. */
function readConfig(directives: readonly Directive[], draft: Draft): void {
  const isWhole = directives.some(({ name }) => name === "http" || name === "events");
  draft.isFromFile = true;
  // nginx's defaults. A site that is made of options serves no files, and asks the system for names.
  Object.assign(draft.main.own, { root: { path: "html" }, resolver: undefined });
  if (isWhole) return draft.read(directives, draft.main);
  const events = new Scope("events");
  for (const entry of directives) {
    const contexts = GRAMMAR.rules.get(entry.name)?.flatMap((rule) => rule.in) ?? [];
    if (contexts.includes("http")) draft.read([entry], draft.http);
    else draft.read([entry], contexts.includes("events") ? events : draft.main);
  }
}

function addDefaultFiles(files: NonNullable<HostSource["defaultFiles"]>, draft: Draft): void {
  const add = (name: keyof typeof files, scope: Scope): void => {
    if (!(name in scope.own)) draft.read([directive("the defaults", name, [files[name]])], scope);
  };
  add("error_log", draft.main);
  add("pid", draft.main);
  if (!("access_log" in draft.http.own))
    for (const server of draft.http.childrenIn("server")) add("access_log", server);
}

function httpDirectives(source: SiteSource, reader: ConfigReader): Directive[] {
  const { directives = [], sharedDictionaries = {}, init, initWorker } = source;
  const given = typeof directives === "string" ? reader.readText(encodeUtf8(directives), "directives") : directives;
  return [
    // Options may be pasted from a whole nginx.conf, but have no say in how the process runs.
    ...given.filter(({ name }) => name !== "daemon" && name !== "master_process"),
    ...Object.entries(sharedDictionaries).map(([name, size]) =>
      directive("sharedDictionaries", "lua_shared_dict", [name, String(size)]),
    ),
    ...(init === undefined ? [] : [handlerDirective("init", "init", init)]),
    ...(initWorker === undefined ? [] : [handlerDirective("initWorker", "init_worker", initWorker)]),
  ];
}

/** Adds the inline locations and the folder's to every server, of which there is then at least one. */
function addLocations({ handlers, locations, config }: SiteSource, reader: ConfigReader, draft: Draft): void {
  if (config !== undefined && handlers === undefined && locations === undefined) return;
  const { http } = draft;
  if (http.childrenIn("server").length === 0) new Scope("server", http);
  const inline = Object.entries(locations ?? {}).map(([match, location]) => locationDirective(match, location, reader));
  const folder = handlers === undefined ? undefined : resolve(handlers);
  const routes = folder ? listRoutes(folder) : [];
  for (const server of http.childrenIn("server")) {
    draft.read(inline, server);
    addRoutes(routes, server, draft);
  }
  if (!folder) return;
  reader.sources.add(folder);
  http.own.lua_package_path = `${libraryPath(folder)};${(http.own.lua_package_path as Bytes | undefined) ?? ";"}`;
}
