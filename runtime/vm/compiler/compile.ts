// Turns a hot function, or one hot loop, into JavaScript. Each returns null when the interpreter must do instead.
import { type CompiledLoop, VARIABLE_COST } from "../bytecode/instruction.js";
import type { Prototype } from "../bytecode/prototype.js";
import { state } from "../execution/state.js";
import type { Native } from "../values/function.js";
import { range, Statements } from "./statements.js";
import { loopEnds, nest } from "./structure.js";
import { supportForCompiledCode } from "./support.js";

/** Anything longer is data, not logic. */
const MAX_INSTRUCTIONS = 10_000;

let codeGenerationForbidden = false;

const variablesOf = (prototype: Prototype): string[] => range(0, prototype.firstConstant).map((index) => `r${index}`);

export function compileFunction(prototype: Prototype): Native | null {
  const { parameterCount, isVararg } = prototype.bytecode;
  const variables = variablesOf(prototype);
  const parameters = [...variables.slice(0, parameterCount), ...(isVararg ? ["...varargs"] : [])].join();
  return build(
    prototype,
    new Statements(prototype),
    [0, prototype.code!.length],
    (body) => `function lua(${parameters}) {
      const d = state.depth + 1;
      if (d > state.depthLimit || --state.fuel < 0) return enterInterpreter(this, [${parameters}]);
      state.depth = d; liveCalls[d] = this; livePcs[d] = 0;
      let ${["t", ...variables.slice(parameterCount)].join()};
      body: { ${body} }
      return suspendCompiled(this, [${variables.join()}], ${isVararg ? "varargs" : "NONE"});
    }`,
  );
}

export function compileLoop(prototype: Prototype, from: number): CompiledLoop | null {
  const to = loopEnds(prototype.code!, from, prototype.code!.length).get(from)!;
  const variables = variablesOf(prototype);
  return build(
    prototype,
    new Statements(prototype, { from, to }),
    [from, to],
    (body) => `function luaLoop(registers, varargs, d) {
      let t, next = -1, ${variables.map((name, index) => `${name} = registers[${index}]`).join()};
      body: { ${body} next = ${to}; }
      ${variables.map((name, index) => `registers[${index}] = ${name};`).join(" ")}
      return next;
    }`,
  );
}

function meter(prototype: Prototype, pc: number): string {
  const isMetered = state.vm.metered && VARIABLE_COST.has(prototype.code![pc].op);
  return isMetered ? `if (--state.fuel < 0) { livePcs[d] = ${pc}; refuel(); } ` : "";
}

function build<Compiled>(
  prototype: Prototype,
  statements: Statements,
  [from, to]: [number, number],
  wrap: (body: string) => string,
): Compiled | null {
  if (codeGenerationForbidden || to - from > MAX_INSTRUCTIONS) return null;
  const body = nest(prototype.code!, from, to, (pc) => meter(prototype, pc) + statements.at(pc));
  if (body === null) return null;
  const support = supportForCompiledCode();
  const source = `"use strict";
    const { ${Object.keys(support).join()} } = support, [${[...statements.references.values()].join()}] = references;
    return (${wrap(body)});`;
  try {
    return new Function("support", "references", source)(support, [...statements.references.keys()]);
  } catch (error) {
    if (error instanceof EvalError) codeGenerationForbidden = true;
    // A RangeError means that the blocks nest deeper than V8's parser goes.
    else if (!(error instanceof RangeError)) throw error;
    return null;
  }
}
