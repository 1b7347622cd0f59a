import type { Dice } from "../dice.js";

/** A list has no holes, and a record's fields x, y and z are numbers: then every engine must agree on the result. */
export type Type = "number" | "string" | "list" | "record" | "object" | "any" | "function";

interface Variable {
  readonly name: string;
  readonly type: Type;
  readonly assignable: boolean;
  /** For a function, about how many statements a call runs. */
  readonly cost: number;
}

/** How many statements one statement may stand for, through the loops and calls around it. */
const MAX_WEIGHT = 1200;

/** What the code being generated can see, and how much it may still do. */
export class Scope {
  depth = 0;
  /** How often the code here runs for one call of its function. */
  repeats = 1;
  hasVarargs = true;
  inLoop = false;
  private variables: Variable[] = [];
  private names = { count: 0 };
  private spent = { cost: 0 };

  constructor(readonly dice: Dice) {}

  /** What the function being generated has cost so far. */
  get cost(): number {
    return this.spent.cost;
  }

  /** How many times a loop here may run. */
  get headroom(): number {
    return Math.max(1, Math.floor(MAX_WEIGHT / this.repeats));
  }

  block(repeats = 1): Scope {
    const inner = Object.assign(new Scope(this.dice), this);
    inner.variables = [...this.variables];
    inner.depth++;
    inner.repeats *= repeats;
    return inner;
  }

  loop(repeats: number): Scope {
    return Object.assign(this.block(repeats), { inLoop: true });
  }

  /** The body of a function that is called on the spot, up to `repeats` times. */
  callback(repeats = 1): Scope {
    return Object.assign(this.block(repeats), { inLoop: false, hasVarargs: false });
  }

  /** The body of a function that is called later, and so has a cost of its own. */
  functionBody(hasVarargs: boolean): Scope {
    const inner = this.callback();
    inner.hasVarargs = hasVarargs;
    inner.repeats = 1;
    inner.spent = { cost: 0 };
    return inner;
  }

  spend(cost: number): void {
    this.spent.cost += cost * this.repeats;
  }

  freshName(prefix: string): string {
    return prefix + ++this.names.count;
  }

  declare(type: Type, { assignable = true, cost = 0, name = this.freshName(type[0]) } = {}): string {
    this.variables.push({ name, type, assignable, cost });
    return name;
  }

  /** Every type has a variable in the prelude. */
  variable(type: Type, assignable = false): string {
    const candidates = this.variables.filter(
      (variable) => variable.type === type && (variable.assignable || !assignable) && variable.cost <= this.headroom,
    );
    const { name, cost } = this.dice.pick(this.dice.chance(0.6) ? candidates.slice(-3) : candidates);
    this.spend(cost);
    return name;
  }
}
