// Turns a hot function, the rest of one after a suspension, or one hot loop into JavaScript. Each returns null when the
// interpreter must do instead.
import { type CompiledLoop, type Resumption, VARIABLE_COST } from "../bytecode/instruction.js";
import type { Prototype } from "../bytecode/prototype.js";
import { rationFuel, state } from "../execution/state.js";
import type { Native } from "../values/function.js";
import { range, Statements } from "./statements.js";
import { loopEnds, nest } from "./structure.js";
import { supportForCompiledCode } from "./support.js";

/** Anything longer is data, not logic. */
const MAX_INSTRUCTIONS = 10_000;

let codeGenerationForbidden = false;

const variablesOf = (prototype: Prototype): string[] => range(0, prototype.firstConstant).map((index) => `r${index}`);

/** Of the temporaries only the first outlives a suspension, as the result that is on its way into a box. */
const savedVariablesOf = (prototype: Prototype): string[] =>
  variablesOf(prototype).slice(0, prototype.bytecode.registerCount + 1);

function declareFromRegisters(prototype: Prototype): string {
  const saved = savedVariablesOf(prototype).length;
  return variablesOf(prototype)
    .map((name, index) => (index < saved ? `${name} = registers[${index}]` : name))
    .join();
}

const storeInRegisters = (variables: string[]): string =>
  variables.map((name, index) => `registers[${index}] = ${name};`).join(" ");

export function compileFunction(prototype: Prototype): Native | null {
  const { parameterCount, isVararg } = prototype.bytecode;
  const variables = variablesOf(prototype);
  const parameters = [...variables.slice(0, parameterCount), ...(isVararg ? ["...varargs"] : [])].join();
  // Storing `this` costs far more than comparing it, and loops call the same function again and again.
  return build(
    prototype,
    new Statements(prototype),
    [0, prototype.code!.length],
    (body) => `function lua(${parameters}) {
      const d = state.depth + 1;
      if ((d > state.depthLimit || --state.fuel < 0) && needsInterpreter()) return enterInterpreter(this, [${parameters}]);
      state.depth = d; livePcs[d] = 0;
      if (liveCalls[d] !== this) liveCalls[d] = this;
      let ${["t", ...variables.slice(parameterCount)].join()};
      body: { ${body} }
      return suspendCompiled(this, [${savedVariablesOf(prototype).join()}], ${isVararg ? "varargs" : "NONE"});
    }`,
  );
}

/** The whole function, to be entered at any of the instructions `entries`. */
export function compileResumption(prototype: Prototype, entries: readonly number[]): Resumption | null {
  return build(
    prototype,
    new Statements(prototype),
    [0, prototype.code!.length, entries],
    (body) => `function luaResumed(frame, entry) {
      const { registers, varargs } = frame, d = state.depth + 1;
      state.depth = d; liveCalls[d] = this; livePcs[d] = frame.pc;
      let t, ${declareFromRegisters(prototype)};
      body: { ${body} }
      ${storeInRegisters(savedVariablesOf(prototype))}
      frame.pc = livePcs[d]; state.depth = d - 1;
      return saveFrame(frame);
    }`,
  );
}

export function compileLoop(prototype: Prototype, from: number): CompiledLoop | null {
  const to = loopEnds(prototype.code!, from, prototype.code!.length).get(from)!;
  return build(
    prototype,
    new Statements(prototype, { from, to }),
    [from, to],
    (body) => `function luaLoop(registers, varargs, d) {
      let t, next = -1, ${declareFromRegisters(prototype)};
      body: { ${body} next = ${to}; }
      ${storeInRegisters(variablesOf(prototype))}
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
  [from, to, entries = []]: [number, number, (readonly number[])?],
  wrap: (body: string) => string,
): Compiled | null {
  if (codeGenerationForbidden || to - from > MAX_INSTRUCTIONS) return null;
  const body = nest(prototype.code!, from, to, entries, (pc) => meter(prototype, pc) + statements.at(pc));
  if (body === null) return null;
  const support = supportForCompiledCode();
  const { references } = statements;
  rationFuel();
  try {
    // As parameters, V8 takes the names for constants, and need not check that they are initialised.
    const names = [...Object.keys(support), ...references.values()];
    const make = new Function(...names, `"use strict"; return (${wrap(body)});`);
    return make(...Object.values(support), ...references.keys());
  } catch (error) {
    if (error instanceof EvalError) codeGenerationForbidden = true;
    // A RangeError means that the blocks nest deeper than V8's parser goes.
    else if (!(error instanceof RangeError)) throw error;
    return null;
  }
}
