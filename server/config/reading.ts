import { RegexError } from "../../runtime/regex/error.js";
import { Regex } from "../../runtime/regex/regex.js";
import { MAX_ZONE_BYTES } from "../../runtime/shared/zone.js";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Draft, Zone } from "./draft.js";
import { unsupportedMessage } from "./grammar.js";
import type { Scope } from "./scope.js";
import { ConfigError, type Directive, type Position } from "./syntax/index.js";
import { parseTemplate, type Template, variablesIn } from "./template.js";

/** A regular expression that is known to compile. */
export interface Pattern {
  readonly source: Bytes;
  readonly caseless: boolean;
}

/** One directive being read. Its methods throw a ConfigError that names the directive's place. */
export class Reading {
  readonly name: Bytes;
  readonly args: readonly Bytes[];
  readonly position: Position;

  constructor(
    readonly directive: Directive,
    readonly scope: Scope,
    readonly draft: Draft,
  ) {
    this.name = directive.name;
    this.args = directive.args;
    this.position = { file: directive.file, line: directive.line };
  }

  /** Reads the directives of its block into a scope. */
  readBlock(scope: Scope): void {
    this.draft.read(this.directive.children ?? [], scope);
  }

  /** The lines of a block that holds data and no directives, as `map` and `types` do. */
  get entries(): Reading[] {
    return (this.directive.children ?? []).map((entry) => new Reading(entry, this.scope, this.draft));
  }

  mistake(reason: Bytes): ConfigError {
    return new ConfigError(decodeUtf8(reason), this.position, decodeUtf8(this.args.join(" ")));
  }

  unknown(): ConfigError {
    return this.mistake(`unknown or unsupported directive "${this.name}"`);
  }

  invalid(value: Bytes, hint?: string): ConfigError {
    return this.mistake(`invalid value "${value}" in "${this.name}" directive${hint ? `, ${hint}` : ""}`);
  }

  unsupported(parameter: Bytes, directive = this.name): ConfigError {
    return this.mistake(`the parameter "${parameter}" of "${directive}" is not supported`);
  }

  path(text: Bytes, from: Bytes = this.draft.prefix): Bytes {
    return text.startsWith("/") ? text : from + text;
  }

  template(text: Bytes): Template {
    const template = parseTemplate(text, (reason) => this.mistake(reason));
    for (const name of variablesIn(template)) this.usesVariable(name);
    return template;
  }

  /** Notes a variable that the directive reads, which must exist by the end. */
  usesVariable(name: Bytes): void {
    const { draft } = this;
    draft.indexedVariables.add(name);
    draft.finalChecks.push(() => {
      if (draft.declaredVariables.has(name)) return;
      if (!draft.grammar.hasVariable(name)) throw this.mistake(`unknown "${name}" variable`);
      const reason = draft.grammar.whyUnsupported(name);
      if (reason) throw this.mistake(unsupportedMessage(name, reason));
    });
  }

  /** Throws if another directive, in any block, has given the same thing. */
  onceInSite(what: Bytes): void {
    const { given } = this.draft.main;
    if (given.has(what)) throw this.mistake(`duplicate ${what}`);
    given.add(what);
  }

  pattern(source: Bytes, caseless = false): Pattern {
    try {
      for (const name of new Regex(source, caseless ? "i" : "").names.keys()) this.assignedVariable(`$${name}`);
    } catch (error) {
      throw error instanceof RegexError ? this.mistake(error.message) : error;
    }
    return { source, caseless };
  }

  /** Declares `$name`, and gives the name. */
  definedVariable(text: Bytes): Bytes {
    if (!/^\$./.test(text)) throw this.mistake(`invalid variable name "${text}"`);
    const name = text.slice(1).toLowerCase();
    if (this.draft.grammar.isReadOnly(name)) throw this.mistake(`the duplicate "${name}" variable`);
    this.draft.declaredVariables.add(name);
    return name;
  }

  /** The same, for a variable that the directive gives a value. */
  assignedVariable(text: Bytes): Bytes {
    const name = this.definedVariable(text);
    this.draft.indexedVariables.add(name);
    return name;
  }

  /** Declares shared memory. It keeps its contents over a reload, unless its size or its directive changes. */
  sharedZone(name: Bytes, size: number, key?: Zone["key"]): void {
    const { zones } = this.draft;
    const other = zones.get(name);
    if (other) {
      const use = other.owner === this.name ? "" : " for a different use";
      throw this.mistake(`the shared memory zone "${name}" is already declared${use}`);
    }
    if (size > MAX_ZONE_BYTES)
      throw this.mistake(`the shared memory zone "${name}" is larger than ${MAX_ZONE_BYTES / 1024 ** 2}m`);
    zones.set(name, { size, owner: this.name, key });
  }
}
