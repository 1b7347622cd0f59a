import type { Bytes, Call, Expression, Outline } from "../../../runtime/vm/index.js";
import type { NamePattern } from "./name-pattern.js";

/** What an expression is known to stand for. */
export type Meaning =
  /** Something that the runtime supplies, such as `ngx.req.get_method`, or `new` of the module `resty.redis`. */
  | { readonly kind: "name"; readonly path: Bytes; readonly module?: Bytes }
  | Extract<Expression, { kind: "function" | "string" | "concat" }>
  | { readonly kind: "table"; readonly identity: Expression };

/** Ends cycles, such as two variables that are assigned to each other. */
const MAX_DEPTH = 30;

/** How deep strings that are joined of joined strings are followed. */
const MAX_JOINS = 3;

const GLOBALS: Expression = { kind: "table" };

/** In a built-in module's path, this stands for the result of a call. */
export const RESULT = "()";

const wholeText = (pattern: NamePattern): Bytes | undefined =>
  pattern.includes(undefined) ? undefined : pattern.join("");

/** Follows locals, fields, globals and modules to what they stand for, wherever only one value is ever assigned. */
export class Resolver {
  private readonly fields = new Map<Expression, Map<Bytes, Expression[]>>();
  /** The `self` of each method, with the table that holds the method. */
  private readonly receivers = new Map<Expression, Expression>();

  constructor(
    private readonly isStandardGlobal: (name: Bytes) => boolean,
    /** The main function of a module that is a file. */
    private readonly fileModule: (name: Bytes) => Outline | undefined,
  ) {}

  noteWrite(target: Expression, value: Expression): void {
    if (target.kind === "global") return this.addField(GLOBALS, target.name, value);
    if (target.kind !== "field" || target.key === undefined) return;
    const owner = this.resolve(target.of);
    if (owner?.kind !== "table") return;
    this.addField(owner.identity, target.key, value);
    const receiver = value.kind === "function" ? value.outline.parameters[0] : undefined;
    if (receiver?.name === "self") this.receivers.set(receiver, owner.identity);
  }

  /** The path of something that starts at a standard global. */
  pathOf(expression: Expression | undefined): Bytes | undefined {
    const meaning = expression && this.resolve(expression);
    return meaning?.kind === "name" && meaning.module === undefined ? meaning.path : undefined;
  }

  /** What is known of a string. */
  patternOf(expression: Expression | undefined, depth = 0): NamePattern {
    const meaning = expression && this.resolve(expression, depth);
    if (meaning?.kind !== "concat") return [meaning?.kind === "string" ? meaning.text : undefined];
    // A variable may be joined to itself.
    return meaning.parts.flatMap((part) => this.patternOf(part, depth + MAX_DEPTH / MAX_JOINS));
  }

  /** What a call asks `require` for: directly, through `pcall`, or through a function that passes its argument on. */
  requestOf(call: Call): { pattern: NamePattern; isOptional: boolean; passedTo?: Call } | undefined {
    const direct = this.directRequest(call);
    if (direct) return { pattern: this.patternOf(direct.name), isOptional: direct.isOptional };
    const callee = this.resolve(call.callee);
    if (callee?.kind !== "function") return undefined;
    for (const step of callee.outline.steps) {
      if (step.kind !== "call") continue;
      const inner = this.directRequest(step.subject);
      const position = callee.outline.parameters.findIndex((parameter) => parameter === inner?.name);
      if (position < 0) continue;
      return { pattern: this.patternOf(call.args[position]), isOptional: inner!.isOptional, passedTo: step.subject };
    }
    return undefined;
  }

  /** The same, if the whole name is known. */
  requirementOf(call: Call): { name: Bytes; isOptional: boolean } | undefined {
    const request = this.requestOf(call);
    const name = request && wholeText(request.pattern);
    return name === undefined ? undefined : { name, isOptional: request!.isOptional };
  }

  resolve(expression: Expression, depth = 0): Meaning | undefined {
    if (depth++ > MAX_DEPTH) return undefined;
    switch (expression.kind) {
      case "string":
      case "function":
      case "concat":
        return expression;
      case "table":
        return { kind: "table", identity: expression };
      case "variable": {
        const receiver = this.receivers.get(expression);
        return receiver ? this.resolve(receiver) : this.only(expression.assigned, depth);
      }
      case "global":
        return this.field({ kind: "table", identity: GLOBALS }, expression.name, depth);
      case "field":
        return this.field(this.resolve(expression.of, depth), expression.key, depth);
      case "call":
        return this.result(expression, depth);
      default:
        return undefined;
    }
  }

  private directRequest({ callee, args }: Call): { name: Expression | undefined; isOptional: boolean } | undefined {
    const path = this.pathOf(callee);
    if (path === "require") return { name: args[0], isOptional: false };
    const isOptional = (path === "pcall" || path === "xpcall") && this.pathOf(args[0]) === "require";
    return isOptional ? { name: args[path === "pcall" ? 1 : 2], isOptional } : undefined;
  }

  private only(candidates: readonly Expression[] = [], depth: number): Meaning | undefined {
    const values = new Set(candidates.filter(({ kind }) => kind !== "nil"));
    return values.size === 1 ? this.resolve([...values][0], depth) : undefined;
  }

  private field(owner: Meaning | undefined, key: Bytes | undefined, depth: number): Meaning | undefined {
    if (owner?.kind === "string" && key === "format") return { kind: "name", path: "string.format" };
    if (owner?.kind === "name") return { ...owner, path: owner.path ? `${owner.path}.${key ?? "?"}` : (key ?? "?") };
    if (owner?.kind !== "table" || key === undefined) return undefined;
    if (owner.identity === GLOBALS && this.isStandardGlobal(key)) {
      return key === "_G" ? owner : { kind: "name", path: key };
    }
    return this.only(this.fields.get(owner.identity)?.get(key), depth);
  }

  private result(call: Call, depth: number): Meaning | undefined {
    const callee = this.resolve(call.callee, depth);
    if (callee?.kind === "name" && callee.path === "string.format") return this.formatted(call, depth);
    if (callee?.kind === "function") return this.only(callee.outline.results, depth);
    if (callee?.kind !== "name") return undefined;
    if (callee.module !== undefined) return this.field(callee, RESULT, depth);
    const [first, second] = callee.path === "require" || callee.path === "setmetatable" ? call.args : [];
    const argument = first && this.resolve(first, depth);
    if (callee.path === "require") {
      const name = wholeText(this.patternOf(first, depth));
      return name === undefined ? undefined : this.module(name, depth);
    }
    // An object is taken for its class, which is where its methods are.
    const parent = second && this.field(this.resolve(second, depth), "__index", depth);
    return parent?.kind === "table" ? parent : argument;
  }

  /** A call of `string.format`, as the pieces that it joins. */
  private formatted({ args: [format, ...values] }: Call, depth: number): Meaning | undefined {
    const text = wholeText(this.patternOf(format, depth));
    const parts = text?.split(/(%[-+ #\d.]*.)/s).map((piece, index): Expression => {
      if (index % 2 === 0 || piece === "%%") return { kind: "string", text: piece.replace("%%", "%") };
      const value = values.shift();
      return piece === "%s" && value ? value : { kind: "unknown" };
    });
    return parts && { kind: "concat", parts };
  }

  private module(name: Bytes, depth: number): Meaning | undefined {
    if (name === "ngx") return { kind: "name", path: name };
    const main = this.fileModule(name);
    return main ? this.only(main.results, depth) : { kind: "name", module: name, path: "" };
  }

  private addField(table: Expression, key: Bytes, value: Expression): void {
    const fields = this.fields.get(table) ?? new Map<Bytes, Expression[]>();
    this.fields.set(table, fields.set(key, [...(fields.get(key) ?? []), value]));
  }
}
