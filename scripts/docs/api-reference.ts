import type { BuiltInModule } from "../../runtime/modules/declare.js";
import { BUILT_IN_MODULES } from "../../runtime/built-in-modules.js";
import { CATALOGUE } from "../../runtime/ngx/declarations.js";
import type { Declaration } from "../../runtime/ngx/declare.js";
import { ALL_PHASES, IN_REQUEST, type Phase, RESPONDING, YIELDING } from "../../runtime/request/phase.js";
import { code, table } from "./markdown.js";

export const API_REFERENCE_FILE = "docs/api.md";

/** Short names for the usual sets of phases, the largest first. */
const PHASE_SETS: Readonly<Record<string, readonly Phase[]>> = {
  any: ALL_PHASES,
  request: IN_REQUEST,
  waiting: YIELDING,
  answering: RESPONDING,
};

const MAX_EXCEPTIONS = 2;

const isConstant = ({ path }: Declaration): boolean => /^ngx\.[A-Z]/.test(path);

function phasesText(phases: readonly Phase[] = ALL_PHASES): string {
  const excluded = ALL_PHASES.filter((phase) => !phases.includes(phase));
  if (excluded.length > 0 && excluded.length <= MAX_EXCEPTIONS) return `any but ${excluded.map(code).join(", ")}`;
  const [name, members] = Object.entries(PHASE_SETS).find(([, set]) => set.every((one) => phases.includes(one))) ?? [];
  const others = phases.filter((phase) => !members?.includes(phase));
  return [...(name ? [name] : []), ...others.map(code)].join(", ");
}

function grouped<Item>(items: readonly Item[], keyOf: (item: Item) => string): [string, Item[]][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}

const supported = <Item extends Declaration | BuiltInModule>(items: readonly Item[] = []): Item[] =>
  items.filter(({ unsupported }) => unsupported === undefined);

const entryTable = (entries: readonly Declaration[]): string =>
  table(
    ["Syntax", "Phases", "What it does"],
    entries.map(({ syntax, phases, summary }) => [code(syntax), phasesText(phases), summary]),
  );

/** `ngx.req` for its functions, `tcpsock` for its methods, and `Globals` for `print`. */
const ownerOf = ({ path }: Declaration): string => /^(.*)[.:]/.exec(path)?.[1] ?? "Globals";

function ngxSections(): string[] {
  const functions = supported(CATALOGUE).filter((entry) => !isConstant(entry));
  const constants = CATALOGUE.filter(isConstant).map(({ path, summary }) => [code(path), summary]);
  return [
    ...grouped(functions, ownerOf).flatMap(([owner, entries]) => [`### ${owner}`, entryTable(entries)]),
    "### Constants",
    table(["Name", "What it is"], constants),
  ];
}

function moduleSections(): string[] {
  const modules = supported(BUILT_IN_MODULES);
  const hasEntries = ({ entries }: BuiltInModule) => supported(entries).length > 0;
  const others = grouped(
    modules.filter((module) => !hasEntries(module)),
    ({ summary }) => summary,
  );
  return [
    ...modules
      .filter(hasEntries)
      .flatMap(({ name, summary, entries }) => [`### require "${name}"`, summary, entryTable(supported(entries))]),
    "### Other modules",
    "These have the interfaces of their OpenResty namesakes: see [Modules](modules.md).",
    table(
      ["Module", "What it is"],
      others.map(([summary, alike]) => [alike.map(({ name }) => code(name)).join(", "), summary]),
    ),
  ];
}

function unsupportedTable(): string {
  const declarations = [...CATALOGUE, ...BUILT_IN_MODULES.flatMap(({ entries = [] }) => entries)];
  const rows = [
    ...declarations.map(({ path, unsupported }) => [code(path), unsupported]),
    ...BUILT_IN_MODULES.map(({ name, unsupported }) => [code(`require "${name}"`), unsupported]),
  ];
  return table(
    ["Name", "Why, or what to use"],
    rows.filter((row): row is string[] => row[1] !== undefined),
  );
}

/** The text of the API reference, from the declarations that the runtime itself is built from. */
export function apiReference(): string {
  const phaseSets = Object.entries(PHASE_SETS).map(([name, phases]) => [name, phases.map(code).join(", ")]);
  const blocks = [
    "# API reference",
    "<!-- Generated from the declarations under runtime/ by `npm run docs:api`. Do not edit. -->",
    "Every part of `ngx`, and every built-in module. An argument with `?` is optional. " +
      "[The ngx API](ngx.md) explains the phases and lists what differs from OpenResty.",
    table(["In the Phases column", "Stands for"], phaseSets),
    "A method that has to wait, such as one that reads a socket, can do so only in a waiting phase.",
    "## The ngx API",
    ...ngxSections(),
    "## Modules",
    ...moduleSections(),
    "## Not supported",
    "Each raises an error that says so, and `run-lua check` reports it.",
    unsupportedTable(),
  ];
  return `${blocks.join("\n\n")}\n`;
}
