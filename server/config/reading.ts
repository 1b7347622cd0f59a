import { Regex, RegexError } from "../../runtime/regex/regex.js";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Context, Draft, Scope } from "./draft.js";
import type { Pattern, Template } from "./site.js";
import { ConfigError, type Directive, type Position } from "./syntax/index.js";
import { BUILT_IN_VARIABLES, CHANGEABLE_VARIABLES, VARIABLE_FAMILY } from "./variable-names.js";

/** Where a directive may stand, what it takes, and what it does to the draft. */
export interface Rule {
  readonly in: readonly Context[];
  /** The least and the most arguments. */
  readonly args: readonly [number, number];
  readonly block?: boolean;
  /** Directives that share this name exclude each other in one block. */
  readonly once?: string;
  read(reading: Reading): void;
}

export type Rules = Readonly<Record<string, Rule>>;

export const HTTP: readonly Context[] = ["http"];
export const UP_TO_SERVER: readonly Context[] = ["http", "server"];
export const UP_TO_LOCATION: readonly Context[] = [...UP_TO_SERVER, "location"];
export const UP_TO_IF: readonly Context[] = [...UP_TO_LOCATION, "location if"];

/** One directive being read. Its methods throw a ConfigError that names the directive's place. */
export class Reading {
  readonly name: Bytes;
  readonly args: readonly Bytes[];
  readonly position: Position;

  constructor(
    readonly directive: Directive,
    readonly scope: Scope,
    readonly draft: Draft,
    /** Reads the directive's block into a scope. */
    readonly readBlock: (scope: Scope) => void,
  ) {
    this.name = directive.name;
    this.args = directive.args;
    this.position = { file: directive.file, line: directive.line };
  }

  /** The same, for one entry of a block such as `map` or `types`. */
  entry(directive: Directive): Reading {
    return new Reading(directive, this.scope, this.draft, this.readBlock);
  }

  mistake(reason: Bytes): ConfigError {
    return new ConfigError(decodeUtf8(reason), this.position);
  }

  invalid(value: Bytes, hint?: string): ConfigError {
    return this.mistake(`invalid value "${value}" in "${this.name}" directive${hint ? `, ${hint}` : ""}`);
  }

  unsupported(parameter: Bytes): ConfigError {
    return this.mistake(`the parameter "${parameter}" of "${this.name}" is not supported`);
  }

  path(text: Bytes, from: Bytes = this.draft.prefix): Bytes {
    return text.startsWith("/") ? text : from + text;
  }

  template(text: Bytes): Template {
    if (!text.includes("$")) return text;
    return text
      .split(/(\$(?:[1-9]|\{\w*\}?|\w*))/)
      .map((piece, index) => (index % 2 === 0 ? piece : this.reference(piece)))
      .filter((piece) => piece !== "");
  }

  pattern(source: Bytes, caseless = false): Pattern {
    try {
      for (const name of new Regex(source, caseless ? "i" : "").names.keys()) this.declare(`$${name}`);
    } catch (error) {
      throw error instanceof RegexError ? this.mistake(error.message) : error;
    }
    return { source, caseless };
  }

  /** Makes `$name` a variable that can be assigned, and gives its name. */
  declare(text: Bytes): Bytes {
    if (!/^\$./.test(text)) throw this.mistake(`invalid variable name "${text}"`);
    const name = text.slice(1).toLowerCase();
    if (!CHANGEABLE_VARIABLES.has(name) && BUILT_IN_VARIABLES.has(name))
      throw this.mistake(`the duplicate "${name}" variable`);
    this.draft.declare(name, this.name.startsWith("set") ? "set" : "other");
    return name;
  }

  private reference(text: Bytes): number | { variable: Bytes } {
    if (/^\$[1-9]$/.test(text)) return Number(text[1]);
    const variable = text.replace(/[${}]/g, "").toLowerCase();
    if (text[1] === "{" && !text.endsWith("}")) {
      throw this.mistake(`the closing bracket in "${variable}" variable is missing`);
    }
    if (variable === "") throw this.mistake("invalid variable name");
    if (/^[1-9]$/.test(variable)) return Number(variable);
    this.draft.finalChecks.push(() => {
      if (BUILT_IN_VARIABLES.has(variable) || VARIABLE_FAMILY.test(variable)) return;
      if (!this.draft.variables.has(variable)) throw this.mistake(`unknown "${variable}" variable`);
    });
    return { variable };
  }
}
