// One line of an echo script, as it is written.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { expand } from "../../core/variables.js";

export interface Command {
  readonly name: string;
  /** Its first option is `-n`. */
  readonly omitsNewline: boolean;
  /** Those after the options. */
  readonly args: readonly Template[];
}

/** Only what is written as an option is one, not a variable's value. `--` ends them. */
export function readCommand(reading: Reading): Command {
  const args = reading.args.map((arg) => reading.template(arg));
  const omitsNewline = args[0] === "-n";
  while (typeof args[0] === "string" && /^-./s.test(args[0])) {
    if ((args.shift() as Bytes).startsWith("--")) break;
  }
  return { name: reading.name, omitsNewline, args };
}

export const valuesOf = (exchange: Exchange, { args }: Command): Bytes[] => args.map((arg) => expand(exchange, arg));

/** What `echo` and the filter's directives send. */
export const lineOf = (exchange: Exchange, command: Command): Bytes =>
  valuesOf(exchange, command).join(" ") + (command.omitsNewline ? "" : "\n");
