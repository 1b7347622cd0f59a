import type { Scope, Type } from "./scope.js";

const NUMBERS = ["0", "1", "2", "3", "7", "10", "255", "0.5", "2.25", "1e3", "2147483647", "4294967296", "1e15"];
const STRINGS = ['""', '"a"', '"key"', '"10"', '"0x1f"', '"b c"', '"\\0\\255"'];
const FIELDS = ["x", "y", "z"];
const VALUE_TYPES: Type[] = ["number", "number", "string", "list", "record", "object", "any"];

export const valueType = (scope: Scope): Type => scope.dice.pick(VALUE_TYPES);

export const field = (scope: Scope): string => `${scope.variable("record")}.${scope.dice.pick(FIELDS)}`;

/** Functions take a number and then anything, and return a number and then anything. */
export const callExpression = (scope: Scope, depth = 2): string =>
  `${scope.variable("function")}(${[expression(scope, "number", depth - 1), ...valueList(scope, depth - 1)].join(", ")})`;

/** Any values, of which the last may stand for several. */
export function valueList(scope: Scope, depth = 2): string[] {
  const { dice } = scope;
  const values = dice.several(0, 3, () => expression(scope, valueType(scope), depth));
  if (depth < 0 || dice.chance(0.5)) return values;
  const varargs = scope.hasVarargs ? "..." : "1, nil";
  const last = dice.oneOf(
    () => varargs,
    () => `select(${dice.between(1, 3)}, ${varargs})`,
    () => `pause(${varargs})`,
    () => `unpack(${scope.variable("list")}, 1, ${dice.between(0, 4)})`,
    () => callExpression(scope, depth),
  );
  return [...values, last];
}

export function condition(scope: Scope, depth = 2): string {
  const { dice } = scope;
  const compare = (type: Type) => () =>
    `${expression(scope, type, depth - 1)} ${dice.pick(["<", "<=", ">", ">=", "==", "~="])} ${expression(scope, type, depth - 1)}`;
  if (depth <= 0) return dice.oneOf(compare("number"), () => scope.variable("any"));
  return dice.oneOf(
    compare("number"),
    compare("string"),
    compare("object"),
    () => `${expression(scope, "any", depth - 1)} == ${expression(scope, "any", depth - 1)}`,
    () => `not (${condition(scope, depth - 1)})`,
    () => `(${condition(scope, depth - 1)} ${dice.pick(["and", "or"])} ${condition(scope, depth - 1)})`,
  );
}

type Makers = (scope: Scope, of: (type: Type) => string, depth: number) => (() => string)[];

const COMPOUND: Record<Type, Makers> = {
  number: (scope, of, depth) => [
    () => `(${of("number")} ${scope.dice.pick("+-*")} ${of("number")})`,
    () => `(${of("number")} ${scope.dice.pick("+-*/")} ${of("number")})`,
    () => `(${of("number")} % ${scope.dice.pick(["3", "7", "-5", "1000", "0.75"])})`,
    () => `(-${scope.variable("number")})`,
    () => `("12" * ${of("number")})`,
    () => `#${scope.variable(scope.dice.pick(["list", "string"]))}`,
    () => `(${scope.variable("list")}[${of("number")}] or 0)`,
    () => field(scope),
    () => `${scope.variable("object")}.${scope.dice.pick(["value", "missing", "inherited"])}`,
    () => `${scope.variable("object")}:scaled(${of("number")})`,
    () => `(${scope.variable("object")}(${of("number")}))`,
    () => `(${callExpression(scope, depth)})`,
    () => `select(${['"#"', ...valueList(scope, depth - 1)].join(", ")})`,
    () => `math.${scope.dice.pick(["floor", "ceil", "abs"])}(${of("number")})`,
    () =>
      `bit.${scope.dice.pick(["band", "bxor", "rshift"])}(${of("number")} % 4294967296, ${scope.dice.between(0, 40)})`,
  ],
  string: (scope, of) => [
    () => `(${of("string")} .. ${of("number")} .. ${of("string")}):sub(-24)`,
    () => `(${of("string")} .. ${of("object")} .. ${of("string")}):sub(1, 24)`,
    () => `tostring(${of(scope.dice.pick(["number", "object"]))})`,
    () => `type(${of("any")})`,
    () => `table.concat({ ${of("string")}, ${of("number")} }, ","):sub(-24)`,
  ],
  list: (scope, of) => [() => `{ ${scope.dice.several(0, 5, () => of("number")).join(", ")} }`],
  record: (scope, of) => {
    const start = scope.dice.between(0, 2);
    const names = [...FIELDS.slice(start), ...(scope.dice.chance(0.3) ? ["w"] : []), ...FIELDS.slice(0, start)];
    return [() => `{ ${names.map((name) => `${name} = ${of("number")}`).join(", ")} }`];
  },
  object: (scope, of) => [
    () => `object(${of("number")})`,
    () => `(${of("object")} ${scope.dice.pick("+-")} ${of(scope.dice.pick(["number", "object"]))})`,
    () => `(${of("number")} + ${of("object")})`,
    () => `(-${scope.variable("object")})`,
  ],
  any: (scope, of, depth) => [
    () => of(valueType(scope)),
    () => `(${condition(scope, depth - 1)})`,
    () => `(${of("any")} ${scope.dice.pick(["and", "or"])} ${of("any")})`,
    () => `({ ${valueList(scope, depth - 1).join(", ")} })[${scope.dice.between(1, 4)}]`,
  ],
  function: (scope) => [() => scope.variable("function")],
};

const LITERALS: Partial<Record<Type, readonly string[]>> = {
  number: NUMBERS,
  string: STRINGS,
  any: ["nil", "true", "false"],
};

export function expression(scope: Scope, type: Type, depth = 3): string {
  const { dice } = scope;
  if (depth <= 0 || dice.chance(0.2)) {
    const literals = LITERALS[type];
    return literals && dice.chance(0.35) ? dice.pick(literals) : scope.variable(type);
  }
  const of = (inner: Type) => expression(scope, inner, depth - 1);
  if (dice.chance(0.08)) return `(pause(${of(type)}))`;
  if (dice.chance(0.08)) return `(${condition(scope, depth - 1)} and ${of(type)} or ${of(type)})`;
  return dice.oneOf(...COMPOUND[type](scope, of, depth));
}

/** Something that may well fail, with a message that names a variable. */
export function riskyExpression(scope: Scope): string {
  const operand = () =>
    scope.dice.oneOf(
      () => scope.variable("any"),
      () => scope.variable(scope.dice.pick(["number", "string", "record"])),
      () => `${scope.variable("record")}.absent`,
      () => "undefined_global",
    );
  return scope.dice.oneOf(
    () => `${operand()} ${scope.dice.pick(["+", "*", "/", "..", "=="])} ${operand()}`,
    () => `${scope.variable("record")}.absent ${scope.dice.pick(["<", ">="])} ${scope.variable("number")}`,
    () => `${operand()}.name`,
    () => `${operand()}(1)`,
    () => `${operand()}:method(1)`,
    () => `-${operand()}`,
    () => `#${operand()}`,
    () => `{ [${operand()}] = 1 }`,
    () => `${scope.dice.pick(["math.floor", "string.upper", "ipairs", "assert"])}(${operand()})`,
    () => `error(${expression(scope, valueType(scope), 1)}, ${scope.dice.between(0, 2)})`,
  );
}
