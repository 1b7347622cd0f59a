import { callExpression, condition, expression, field, riskyExpression, valueList, valueType } from "./expressions.js";
import type { Scope } from "./scope.js";

const MAX_DEPTH = 4;

type Maker = (scope: Scope) => string;

export function block(scope: Scope, most = 4): string {
  const lines = scope.dice.several(1, most, () => {
    scope.spend(1);
    return scope.dice.pick(scope.depth < MAX_DEPTH && scope.dice.chance(0.45) ? NESTING : SIMPLE)(scope);
  });
  return `\n${lines.join("\n")}\n`.replace(/\n(?=.)/g, "\n  ");
}

/** Mostly a few; sometimes enough to make the loop hot. */
const loopCount = ({ dice, headroom }: Scope): number =>
  Math.min(headroom, dice.chance(0.2) ? dice.between(100, 700) : dice.between(1, 6));

const number = (scope: Scope): string => expression(scope, "number", 2);

const results = (scope: Scope): string => [number(scope), ...valueList(scope, 1)].join(", ");

const SIMPLE: Maker[] = [
  (scope) => `emit(${[number(scope), ...valueList(scope)].join(", ")})`,
  (scope) => `emit(${expression(scope, valueType(scope))})`,
  (scope) => callExpression(scope),
  function declaration(scope) {
    const types = scope.dice.several(1, 3, () => valueType(scope));
    const values = types.map((type) => expression(scope, type));
    return `local ${types.map((type) => scope.declare(type)).join(", ")} = ${values.join(", ")}`;
  },
  function spreadDeclaration(scope) {
    const values = results(scope);
    return `local ${scope.declare("number")}, ${scope.declare("any")}, ${scope.declare("any")} = ${values}`;
  },
  function assignment(scope) {
    const types = scope.dice.several(1, 3, () => valueType(scope));
    const targets = types.map((type) =>
      type === "number" && scope.dice.chance(0.4) ? field(scope) : scope.variable(type, true),
    );
    return `${targets.join(", ")} = ${types.map((type) => expression(scope, type)).join(", ")}`;
  },
  (scope) => `${scope.variable("number", true)} = (${scope.variable("number")} + ${number(scope)}) % 1009`,
  (scope) => `${scope.variable("object")}.${scope.dice.pick(["value", "watched"])} = ${number(scope)}`,
  (scope) => `${scope.variable("record")}["k" .. ${number(scope)} % 40] = ${scope.dice.pick(["1", "nil"])}`,
  function listChange(scope) {
    const [list, value] = [scope.variable("list"), scope.variable("number")];
    return scope.dice.pick([
      `${list}[#${list} + 1] = ${value}`,
      `table.insert(${list}, ${value})`,
      `table.insert(${list}, 1, ${value})`,
      `emit(table.remove(${list}))`,
      `emit(table.remove(${list}, 1))`,
      `${list}[#${list}] = nil`,
    ]);
  },
  (scope) => (scope.inLoop ? `if ${condition(scope)} then\nbreak end` : `pause()`),
  (scope) => `emit(pcall(function()\n  local value = ${riskyExpression(scope.callback())}\n  return value\nend))`,
];

const LOOPS: Maker[] = [
  function numeric(scope) {
    const count = loopCount(scope);
    const inner = scope.loop(count);
    const range = scope.dice.pick([`1, ${count}`, `${count}, 1, -1`, `0.5, ${count / 2}, 0.5`, `"1", ${count}`]);
    return `for ${inner.declare("number")} = ${range} do${block(inner)}end`;
  },
  function conditional(scope) {
    const count = loopCount(scope);
    const counter = scope.declare("number", { assignable: false });
    const inner = scope.loop(count);
    const body = `${counter} = ${counter} + 1${block(inner)}`;
    return scope.dice.chance(0.5)
      ? `local ${counter} = 0\nwhile ${counter} < ${count} do ${body}end`
      : `local ${counter} = 0\nrepeat ${body}until ${counter} >= ${count} or ${condition(inner, 0)}`;
  },
  function iterator(scope) {
    const count = loopCount(scope);
    const source = scope.dice.oneOf(
      () => `ipairs(${scope.variable("list")})`,
      () => `pairs({ ${number(scope)}, ${number(scope)}, 3 })`,
      () => `count_up, ${count}, 0`,
      () => `generate(function()${block(scope.callback())}coroutine.yield(2, 3) end)`,
    );
    const [inner, steps] = [scope.loop(count), scope.freshName("steps")];
    const names = `${inner.declare("number")}, ${inner.declare("any")}`;
    const limit = `${steps} = ${steps} + 1 if ${steps} > ${count} then break end`;
    return `local ${steps} = 0\nfor ${names} in ${source} do ${limit}${block(inner)}end`;
  },
  function continuing(scope) {
    const count = loopCount(scope);
    const [inner, label] = [scope.loop(count), scope.freshName("continue")];
    const header = `for ${inner.declare("number")} = 1, ${count} do`;
    const skip = `for _ = 1, 2 do if ${condition(inner)} then goto ${label} end end`;
    return `${header}${block(inner, 2)}${skip}\ndo${block(inner.block())}end\n::${label}::\nend`;
  },
  function jumpingBack(scope) {
    const count = loopCount(scope);
    const [counter, label] = [scope.declare("number", { assignable: false }), scope.freshName("again")];
    const jump = `${counter} = ${counter} + 1 if ${counter} < ${count} then\ngoto ${label} end`;
    return `local ${counter} = 0\ndo ::${label}::${block(scope.block(count))}${jump} end`;
  },
  function capturing(scope) {
    const count = Math.min(loopCount(scope), 60);
    const [inner, closures] = [scope.loop(count), scope.freshName("closures")];
    const header = `local ${closures} = {}\nfor ${inner.declare("number")} = 1, ${count} do`;
    const before = block(inner, 2);
    const body = inner.callback(2);
    const target = body.variable("number", true);
    const closure = `function() ${target} = ${target} + 1 return ${target}, ${number(body)} end`;
    const use = `for _, closure in ipairs(${closures}) do emit(closure(), closure()) end`;
    return `${header}${before}table.insert(${closures}, ${closure})${block(inner, 1)}end\n${use}`;
  },
];

const NESTING: Maker[] = [
  ...LOOPS,
  (scope) => `if ${condition(scope)} then${block(scope.block())}end`,
  (scope) =>
    `if ${condition(scope)} then${block(scope.block())}elseif ${condition(scope)} then${block(scope.block())}` +
    `else${block(scope.block())}end`,
  function definition(scope) {
    const inner = scope.functionBody(scope.dice.chance(0.5));
    const parameters = [inner.declare("number"), inner.declare("any"), ...(inner.hasVarargs ? ["..."] : [])];
    const early = `if ${condition(inner)} then return ${results(inner)} end`;
    const body = `${block(inner)}return ${scope.dice.chance(0.3) ? callExpression(inner) : results(inner)}`;
    const name = scope.declare("function", { assignable: false, cost: inner.cost });
    return `local function ${name}(${parameters.join(", ")}) ${early}${body}\nend\nemit(${name}(1))`;
  },
  function recursion(scope) {
    const depth = Math.min(scope.headroom, scope.dice.pick([3, 250, 1000]));
    const [inner, name] = [scope.callback(depth), scope.freshName("recurse")];
    const level = inner.declare("number", { assignable: false });
    const again = `${name}(${level} - 1)`;
    const tail = scope.dice.pick([again, `1 + ${again}`, `(${again})`, `${level}, (${again})`]);
    const bottom = scope.dice.pick(["0", "pause(0)", '(error("bottom"))']);
    const body = `if ${level} == 0 then return ${bottom} end do${block(inner, 2)}end return ${tail}`;
    return `local function ${name}(${level}) ${body} end\nemit(pcall(${name}, ${depth}))`;
  },
  function protectedBlock(scope) {
    const inner = scope.callback();
    const body = `function()${block(inner)}local value = ${riskyExpression(inner)}${block(inner, 2)}end`;
    return scope.dice.pick([
      `emit(pcall(${body}))`,
      `emit(xpcall(${body}, function(problem) emit(problem) return "handled", 2 end))`,
      `emit(coroutine.resume(coroutine.create(${body})))`,
    ]);
  },
];
