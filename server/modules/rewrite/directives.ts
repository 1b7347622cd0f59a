import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { Scope, UP_TO_IF } from "../../config/scope.js";
import { command, derived, type Form, local, scalar, type Setting } from "../../config/setting.js";
import { flag, keyword, variable } from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { blockOf } from "../../core/site/assemble.js";
import { addStep, type Condition, type RewriteStep, SCRIPT_BLOCKS, type ScriptStep, setTarget } from "./script.js";

const ABSOLUTE = /^(https?:\/\/|\$scheme)/;
const FLAGS = { last: "last", break: "break", redirect: 302, permanent: 301 } as const;

function readSet(reading: Reading): ScriptStep {
  return { kind: "set", variable: setTarget(reading, reading.args[0]), value: reading.template(reading.args[1]) };
}

function readReturn(reading: Reading): ScriptStep {
  const [first, text] = reading.args;
  if (text === undefined && ABSOLUTE.test(first)) return { kind: "return", status: 302, text: reading.template(first) };
  if (!/^0*\d{1,3}$/.test(first)) throw reading.mistake(`invalid return code "${first}"`);
  return { kind: "return", status: Number(first), text: text === undefined ? undefined : reading.template(text) };
}

function readRewrite(reading: Reading): RewriteStep {
  const [source, written, flagName] = reading.args;
  if (written === "") throw reading.mistake("empty replacement");
  const flag =
    flagName === undefined ? undefined : FLAGS[keyword("last", "break", "redirect", "permanent")(flagName, reading)];
  const [path, ...args] = written.replace(/\?$/, "").split("?");
  return {
    kind: "rewrite",
    pattern: reading.pattern(source),
    path: reading.template(path),
    args: args.length > 0 ? reading.template(args.join("?")) : undefined,
    keepsArgs: !written.endsWith("?"),
    flag: ABSOLUTE.test(written) && flag !== 301 ? 302 : flag,
  };
}

/** The words between the parentheses. */
function conditionWords(reading: Reading): Bytes[] {
  const words = [...reading.args];
  const last = words.length - 1;
  if (words[0][0] !== "(" || !words[last].endsWith(")")) {
    throw reading.mistake(`invalid condition "${words.join(" ")}"`);
  }
  if (words[last] === ")") words.pop();
  else words[last] = words[last].slice(0, -1);
  if (words[0] === "(") words.shift();
  else words[0] = words[0].slice(1);
  return words;
}

function readCondition(reading: Reading): Condition {
  const words = conditionWords(reading);
  const [first = "", operator, operand] = words;
  if (words.length === 2 && /^!?-[fdex]$/.test(first)) {
    return { test: first.slice(-2) as "-f", subject: reading.template(operator), negated: first[0] === "!" };
  }
  if (first[0] !== "$" || words.length === 2 || words.length > 3) throw reading.mistake(`invalid condition "${first}"`);
  const common = { subject: variable(first, reading), negated: operator?.[0] === "!" };
  if (words.length === 1) return { test: "truth", ...common };
  if (/^!?=$/.test(operator)) return { test: "equal", value: reading.template(operand), ...common };
  if (!/^!?~\*?$/.test(operator)) throw reading.mistake(`unexpected "${operator}" in condition`);
  return { test: "match", pattern: reading.pattern(operand, operator.endsWith("*")), ...common };
}

function readIf(reading: Reading): ScriptStep {
  const isBranch = reading.scope.context !== "server";
  const scope = new Scope(isBranch ? "location if" : "server if", reading.scope);
  // Its contents are read even when its condition is wrong, so that their mistakes are reported too.
  try {
    return { kind: "if", condition: readCondition(reading), block: blockOf(scope), isBranch };
  } finally {
    reading.readBlock(scope);
  }
}

function step(summary: string, form: Partial<Form>, read: (reading: Reading) => ScriptStep): Setting<undefined> {
  return command(summary, { in: SCRIPT_BLOCKS, ...form }, (reading) => addStep(reading, read(reading)));
}

export const REWRITE_DIRECTIVES = {
  set: step("Assigns a variable.", { args: [2, 2] }, readSet),
  rewrite: step("Changes a URI that matches, or redirects the client.", { args: [2, 3] }, readRewrite),
  return: step("Answers with a status, and a text or a URL.", { args: [1, 2] }, readReturn),
  break: step("Ends the script.", { args: [0, 0] }, () => ({ kind: "break" })),
  if: step(
    "Runs its steps when the condition holds. In a location, its settings then apply.",
    { in: ["server", "location"], args: [1, Infinity], block: true },
    readIf,
  ),
  uninitialized_variable_warn: scalar("Logs the use of a variable before it is set.", flag, true, [
    ...UP_TO_IF,
    "server if",
  ]),
  rewrite_log: scalar("Logs each pattern and rewrite, as a notice.", flag, false, [...UP_TO_IF, "server if"]),
  server_script: local(derived<readonly ScriptStep[]>([])),
  // nginx skips the script under `limit_except`, and with it any guard that an `if` sets up.
  script: local(derived<readonly ScriptStep[]>([]), ["limit_except"]),
  set_variables: derived<readonly Bytes[]>([]),
};

export type RewriteConf = Conf<typeof REWRITE_DIRECTIVES>;
