import { usageError } from "./command-error.js";

export interface Option {
  readonly short?: string;
  /** How the help names its value. An option without one is a switch. */
  readonly value?: string;
  readonly help: string;
}

/** A command's arguments, checked against its table of options. */
export class CommandLine<Name extends string> {
  /** Every option that was given, in order. */
  readonly given: { readonly name: Name; readonly value: string }[] = [];
  readonly operands: string[] = [];

  /** With `stopAtOperand`, all from the first operand on is left as it is, for a script to read. */
  constructor(args: readonly string[], options: Readonly<Record<Name, Option>>, { stopAtOperand = false } = {}) {
    const entries = Object.entries<Option>(options).map(([name, { short, value }]) => [
      name,
      { type: value ? "string" : "boolean", ...(short && { short }) },
    ]);
    // Strict parsing would refuse a script's own options, and code that starts with a dash.
    const { parseArgs } = process.getBuiltinModule("node:util");
    const { tokens } = parseArgs({
      args: [...args],
      options: Object.fromEntries(entries),
      strict: false,
      tokens: true,
    });
    for (const token of tokens) {
      if (token.kind === "positional") {
        this.operands.push(...(stopAtOperand ? args.slice(token.index) : [token.value]));
        if (stopAtOperand) break;
      } else if (token.kind === "option") {
        const { rawName, value } = token;
        const name = token.name as Name;
        if (!Object.hasOwn(options, name)) throw usageError(`unknown option ${rawName}`);
        const expected = options[name].value;
        if (expected && value === undefined) throw usageError(`${rawName} needs a value: ${rawName} ${expected}`);
        if (!expected && value !== undefined) throw usageError(`${rawName} takes no value`);
        this.given.push({ name, value: value ?? "" });
      }
    }
  }

  has(name: Name): boolean {
    return this.last(name) !== undefined;
  }

  all(name: Name): string[] {
    return this.given.filter((option) => option.name === name).map((option) => option.value);
  }

  last(name: Name): string | undefined {
    return this.all(name).at(-1);
  }

  integer(name: Name, least: number, most: number): number | undefined {
    const text = this.last(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw usageError(`--${name} must be a whole number from ${least} to ${most}, not "${text}"`);
  }
}

export function describeOptions(options: Readonly<Record<string, Option>>): string {
  const rows = Object.entries(options).map(([name, { short, value = "", help }]) => ({
    spelling: `${short ? `-${short},` : "   "} --${name} ${value}`,
    help,
  }));
  const width = Math.max(...rows.map(({ spelling }) => spelling.length));
  return rows.map(({ spelling, help }) => `  ${spelling.padEnd(width)}  ${help}`).join("\n");
}
