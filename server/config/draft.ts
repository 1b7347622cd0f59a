import type { Bytes } from "../../runtime/vm/index.js";
import type { Grammar } from "./grammar.js";
import { Reading } from "./reading.js";
import { Scope } from "./scope.js";
import { ConfigError, type Directive } from "./syntax/index.js";

/** Memory that all workers share. */
export interface Zone {
  readonly size: number;
  /** The directive that declares it. */
  readonly owner: string;
  /** What its entries are filed under, as it is written, and the name by which nginx's messages call its user. */
  readonly key?: { readonly source: Bytes; readonly user: string };
  /** A reload starts it afresh. */
  readonly endsAtReload?: boolean;
}

/** A configuration while it is being read. */
export class Draft {
  readonly main = new Scope("main");
  /** Whether it comes from an nginx.conf, as opposed to options and a handler folder alone. */
  isFromFile = false;
  /** Set while options are read. They are no nginx.conf, and need not keep to its every restriction. */
  isReadingOptions = false;
  /** The variables that directives define. */
  readonly declaredVariables = new Set<Bytes>();
  /** The variables that directives use or assign. nginx gives each of these a place to keep its value. */
  readonly indexedVariables = new Set<Bytes>();
  readonly zones = new Map<Bytes, Zone>();
  readonly problems: ConfigError[] = [];
  /** Checks that need the whole configuration. Each throws a ConfigError. */
  readonly finalChecks: (() => void)[] = [];

  constructor(
    readonly grammar: Grammar,
    readonly prefix: Bytes,
    /** The main file's folder, with its final slash: certificates are found from there. */
    readonly configDirectory: Bytes,
  ) {}

  get http(): Scope {
    return this.main.childrenIn("http")[0] ?? new Scope("http", this.main);
  }

  /** Runs one step of reading. A mistake is noted and the reading goes on, so that all are reported at once. */
  attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.problems.push(error);
    }
  }

  read(directives: readonly Directive[], scope: Scope): void {
    for (const directive of directives) {
      const reading = new Reading(directive, scope, this);
      this.attempt(() => this.grammar.ruleFor(reading).read(reading));
    }
  }

  /** Runs the final checks, and gives every block its settings. */
  finish(): void {
    for (const check of this.finalChecks) this.attempt(check);
    for (const scope of this.main.walk()) scope.block.settings = this.grammar.settingsOf(scope);
  }
}
