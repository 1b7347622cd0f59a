import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "./reading.js";
import type { Scope, Values } from "./scope.js";
import { isInert, type Rule, type Setting } from "./setting.js";

/** What reading needs to know of a variable that exists without being declared. */
export interface KnownVariable {
  readonly changeable?: boolean;
  readonly unsupported?: string;
}

export const unsupportedMessage = (name: Bytes, reason: string): Bytes =>
  `the variable "${name}" is not supported: ${reason}`;

/** The directives and variables that a configuration may use. A variable's name may end in `*`, for a prefix. */
export class Grammar {
  /** A name has several rules when its meaning depends on its place, as that of `server` does. */
  readonly rules = new Map<string, Rule[]>();
  private readonly settings = new Map<string, Setting<unknown>>();
  private readonly initial: Values;
  /** The settings that only some inner blocks inherit, or none. */
  private readonly scoped: [key: string, setting: Setting<unknown>][];
  private readonly variables: ReadonlyMap<Bytes, KnownVariable>;
  private readonly prefixes: Bytes[];

  constructor(settings: [string, Setting<unknown>][], variables: [Bytes, KnownVariable][]) {
    for (const [key, setting] of settings) {
      if (this.settings.has(key)) throw new Error(`two modules declare the setting "${key}"`);
      this.settings.set(key, setting);
      for (const [name, rule] of Object.entries(setting.rules(key))) {
        this.rules.set(name, [...(this.rules.get(name) ?? []), rule]);
      }
    }
    this.initial = Object.fromEntries(settings.map(([key, { initial }]) => [key, initial]));
    this.scoped = settings.filter(([, { inheritedBy }]) => inheritedBy !== undefined);
    this.variables = new Map(variables);
    this.prefixes = variables.filter(([name]) => name.endsWith("*")).map(([name]) => name.slice(0, -1));
  }

  /** Throws unless the directive is known, and has the right place and form. */
  ruleFor(reading: Reading): Rule {
    const { name, args, scope, directive } = reading;
    const rules = this.rules.get(name);
    if (!rules) throw reading.unknown();
    // Options cannot reach the main level, and may repeat what the file says. For an inert directive, neither matters.
    const goesAnywhere = reading.draft.isReadingOptions && rules.every(isInert);
    const rule = rules.find((candidate) => goesAnywhere || candidate.in.includes(scope.context));
    if (!rule) throw reading.mistake(`"${name}" directive is not allowed here`);
    const hasBlock = directive.children !== undefined || directive.lua !== undefined;
    if (hasBlock !== (rule.block ?? false)) {
      throw reading.mistake(`directive "${name}" ${hasBlock ? 'is not terminated by ";"' : 'has no opening "{"'}`);
    }
    if (args.length < rule.args[0] || args.length > rule.args[1]) {
      throw reading.mistake(`invalid number of arguments in "${name}" directive`);
    }
    if (rule.once !== undefined && !goesAnywhere) {
      if (scope.given.has(rule.once)) throw reading.mistake(`"${name}" directive is duplicate`);
      scope.given.add(rule.once);
    }
    return rule;
  }

  /** The names of the directives that do something. */
  get workingDirectives(): string[] {
    return [...this.rules].filter(([, rules]) => !rules.every(isInert)).map(([name]) => name);
  }

  hasVariable(name: Bytes): boolean {
    return this.variables.has(name) || this.prefixes.some((prefix) => name.startsWith(prefix));
  }

  /** Why the variable cannot be read, if it cannot. */
  whyUnsupported(name: Bytes): string | undefined {
    return this.variables.get(name)?.unsupported;
  }

  isReadOnly(name: Bytes): boolean {
    const variable = this.variables.get(name);
    return variable !== undefined && !variable.changeable;
  }

  /** Its parent's settings must be known. A block that differs in nothing shares its parent's object. */
  settingsOf({ own, context, parent }: Scope): Values {
    const outer = parent?.block.settings ?? this.initial;
    const changes: Record<string, unknown> = {};
    for (const [key, { initial, inheritedBy }] of this.scoped) {
      if (outer[key] !== initial && !inheritedBy?.includes(context)) changes[key] = initial;
    }
    for (const [key, value] of Object.entries(own)) {
      const setting = this.settings.get(key);
      changes[key] = setting?.merge ? setting.merge(value, outer[key]) : value;
    }
    return Object.keys(changes).length === 0 ? outer : { ...outer, ...changes };
  }
}
