import { isInert, type Rule } from "../../server/config/setting.js";
import type { Module } from "../../server/core/module.js";
import { MODULES } from "../../server/modules/index.js";
import { code, table } from "./markdown.js";

export const DIRECTIVE_REFERENCE_FILE = "docs/directives.md";

const INTRODUCTION = `# Directives and variables

This page is written by \`npm run docs:api\` from the modules' declarations. It lists all that an nginx.conf may use;
[Configuration](configuration.md) says how one is read. The modules stand in the order in which they run.

A request keeps a variable's first value if any directive names that variable, as in nginx. One that is marked
_volatile_ is computed at each reading. Every variable of nginx's stock modules and of echo is here, so only a name that
nginx does not know either is nil for that reason. One that is not supported stops the start if a directive uses it, and
raises an error in Lua wherever nginx would have a value.`;

/** Each row starts with a name. Neighbours that differ in nothing else become one. */
function sharedRows(rows: readonly string[][]): string[][] {
  const shared: string[][] = [];
  for (const [name, ...cells] of rows) {
    const last = shared.at(-1);
    if (last?.slice(1).join() === cells.join()) last[0] += `, ${code(name)}`;
    else shared.push([code(name), ...cells]);
  }
  return shared;
}

function directiveRows(rules: readonly (readonly [string, Rule])[]): string[][] {
  return sharedRows(
    rules.map(([name, rule]) => {
      const places = new Set(rule.in.map((context) => context.replace(/^\w+ if$/, "if")));
      return [name, [...places].join(", "), rule.shownDefault ? code(rule.shownDefault) : "", rule.summary ?? ""];
    }),
  );
}

function variableRows({ variables = {} }: Module): string[][] {
  return sharedRows(
    Object.entries(variables).map(([name, { summary, volatile, changeable, hiddenFromLua }]) => {
      const marks = [volatile && "volatile", changeable && "assignable", hiddenFromLua && "nil in Lua"].filter(Boolean);
      return [`$${name}`, marks.join(", "), summary];
    }),
  );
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
