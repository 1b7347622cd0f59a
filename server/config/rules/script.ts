// The rewrite module's directives, which run in the order they are written.

import type { Bytes } from "../../../runtime/vm/index.js";
import { type Context, Scope } from "../draft.js";
import { luaRules } from "../lua-code.js";
import type { Reading, Rule, Rules } from "../reading.js";
import type { Condition, RewriteStep, Step } from "../site.js";
import { oneOf } from "../values.js";

const SCRIPT: readonly Context[] = ["server", "location", "server if", "location if"];
const ABSOLUTE = /^(https?:\/\/|\$scheme)/;
const FLAGS = { last: "last", break: "break", redirect: 302, permanent: 301 } as const;

function readReturn(reading: Reading): Step {
  const [first, text] = reading.args;
  if (text === undefined && ABSOLUTE.test(first)) return { kind: "return", status: 302, text: reading.template(first) };
  if (!/^\d{1,3}$/.test(first)) throw reading.mistake(`invalid return code "${first}"`);
  return { kind: "return", status: Number(first), text: text === undefined ? undefined : reading.template(text) };
}

function readRewrite(reading: Reading): RewriteStep {
  const [source, written, flagName] = reading.args;
  if (written === "") throw reading.mistake("empty replacement");
  const flag = flagName && FLAGS[oneOf("last", "break", "redirect", "permanent")(flagName, reading)];
  const [path, ...args] = written.replace(/\?$/, "").split("?");
  return {
    kind: "rewrite",
    pattern: reading.pattern(source),
    path: reading.template(path),
    args: args.length > 0 ? reading.template(args.join("?")) : undefined,
    keepsArgs: !written.endsWith("?"),
    flag: ABSOLUTE.test(written) && flag !== 301 ? 302 : flag || undefined,
  };
}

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
  const common = { subject: reading.template(first), negated: operator?.[0] === "!" };
  if (words.length === 1) return { test: "truth", ...common };
  if (/^!?=$/.test(operator)) return { test: "equal", value: reading.template(operand), ...common };
  if (!/^!?~\*?$/.test(operator)) throw reading.mistake(`unexpected "${operator}" in condition`);
  return { test: "match", pattern: reading.pattern(operand, operator.endsWith("*")), ...common };
}

function readIf(reading: Reading): void {
  const scope = new Scope(reading.scope.context === "server" ? "server if" : "location if", reading.scope);
  try {
    reading.scope.script.push({ kind: "if draft", condition: readCondition(reading), scope });
  } finally {
    reading.readBlock(scope);
  }
}

const step = (least: number, most: number, read: (reading: Reading) => Step): Rule => ({
  in: SCRIPT,
  args: [least, most],
  read: (reading) => reading.scope.script.push(read(reading)),
});

export const SCRIPT_RULES: Rules = {
  set: step(2, 2, (reading) => ({
    kind: "set",
    variable: reading.declare(reading.args[0]),
    value: reading.template(reading.args[1]),
  })),
  ...luaRules("set", SCRIPT, (code, reading) => {
    const args = reading.args.slice(2).map((arg) => reading.template(arg));
    reading.scope.script.push({ kind: "setByLua", variable: reading.declare(reading.args[0]), code, args });
  }),
  return: step(1, 2, readReturn),
  rewrite: step(2, 3, readRewrite),
  break: step(0, 0, () => ({ kind: "break" })),
  if: { in: ["server", "location"], args: [1, Infinity], block: true, read: readIf },
};
