import { isInert, type Rule } from "../../server/config/setting.js";
import type { Module } from "../../server/core/module.js";
import { MODULES } from "../../server/modules/index.js";
import { code, table } from "./markdown.js";

export const DIRECTIVE_REFERENCE_FILE = "docs/directives.md";

const INTRODUCTION = `# Directives and variables

This page is written by \`npm run docs:api\` from the modules' declarations. It lists all that an nginx.conf may use;
[Configuration](configuration.md) says how one is read. The modules stand in the order in which they run.

A request keeps a variable's first value if any directive names that variable, as in nginx. One that is marked
_volatile_ is computed at each reading.`;

/** Directives that say the same in the same places share a row. */
function directiveRows(rules: readonly (readonly [string, Rule])[]): string[][] {
  const rows = new Map<string, { names: string[]; cells: string[] }>();
  for (const [name, rule] of rules) {
    const places = new Set(rule.in.map((context) => context.replace(/^\w+ if$/, "if")));
    const cells = [[...places].join(", "), rule.shownDefault ? code(rule.shownDefault) : "", rule.summary ?? ""];
    const row = rows.get(cells.join()) ?? { names: [], cells };
    rows.set(cells.join(), row);
    row.names.push(code(name));
  }
  return [...rows.values()].map(({ names, cells }) => [names.join(", "), ...cells]);
}

function variableRows({ variables = {} }: Module): string[][] {
  return Object.entries(variables).map(([name, { summary, volatile, changeable }]) => {
    const marks = [volatile && "volatile", changeable && "assignable"].filter(Boolean);
    return [code(`$${name}`), marks.join(", "), summary];
  });
}

function section(module: Module): string[] {
  const rules = Object.entries(module.directives).flatMap(([key, setting]) => Object.entries(setting.rules(key)));
  const onlyListed = rules.filter(([, rule]) => isInert(rule)).map(([name]) => code(name));
  const directives = directiveRows(rules.filter(([, rule]) => !isInert(rule)));
  const variables = variableRows(module);
  return [
    `## ${module.name}`,
    module.summary,
    directives.length > 0 ? table(["Directive", "In", "Default", "What it is"], directives) : "",
    onlyListed.sort().join(", "),
    variables.length > 0 ? table(["Variable", "Kind", "What it is"], variables) : "",
  ].filter(Boolean);
}

export const directiveReference = (): string => `${[INTRODUCTION, ...MODULES.flatMap(section)].join("\n\n")}\n`;
