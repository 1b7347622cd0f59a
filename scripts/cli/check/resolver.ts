import type { Bytes, Call, Expression, Outline } from "../../../runtime/vm/index.js";

/** What an expression is known to stand for. */
export type Meaning =
  /** Something that the runtime supplies, such as `ngx.req.get_method`, or `new` of the module `resty.redis`. */
  | { readonly kind: "name"; readonly path: Bytes; readonly module?: Bytes }
  | Extract<Expression, { kind: "function" | "string" }>
  | { readonly kind: "table"; readonly identity: Expression };

/** Ends cycles, such as two variables that are assigned to each other. */
const MAX_DEPTH = 30;

const GLOBALS: Expression = { kind: "table" };

/** In a built-in module's path, this stands for the result of a call. */
export const RESULT = "()";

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

  /** The module that a call requires, directly or through `pcall`. */
  requirementOf({ callee, args }: Call): { name: Bytes; isOptional: boolean } | undefined {
    const path = this.pathOf(callee);
    const isOptional = (path === "pcall" || path === "xpcall") && this.pathOf(args[0]) === "require";
    if (path !== "require" && !isOptional) return undefined;
    const name = args.length > 0 ? this.resolve(isOptional ? args.at(-1)! : args[0]) : undefined;
    return name?.kind === "string" ? { name: name.text, isOptional } : undefined;
  }

  resolve(expression: Expression, depth = 0): Meaning | undefined {
    if (depth++ > MAX_DEPTH) return undefined;
    switch (expression.kind) {
      case "string":
      case "function":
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

  private only(candidates: readonly Expression[] = [], depth: number): Meaning | undefined {
    const values = new Set(candidates.filter(({ kind }) => kind !== "nil"));
    return values.size === 1 ? this.resolve([...values][0], depth) : undefined;
  }

  private field(owner: Meaning | undefined, key: Bytes | undefined, depth: number): Meaning | undefined {
    if (owner?.kind === "name") return { ...owner, path: owner.path ? `${owner.path}.${key ?? "?"}` : (key ?? "?") };
    if (owner?.kind !== "table" || key === undefined) return undefined;
    if (owner.identity === GLOBALS && this.isStandardGlobal(key)) {
      return key === "_G" ? owner : { kind: "name", path: key };
    }
    return this.only(this.fields.get(owner.identity)?.get(key), depth);
  }

  private result(call: Call, depth: number): Meaning | undefined {
    const callee = this.resolve(call.callee, depth);
    if (callee?.kind === "function") return this.only(callee.outline.results, depth);
    if (callee?.kind !== "name") return undefined;
    if (callee.module !== undefined) return this.field(callee, RESULT, depth);
    const [first, second] = callee.path === "require" || callee.path === "setmetatable" ? call.args : [];
    const argument = first && this.resolve(first, depth);
    if (callee.path === "require") return argument?.kind === "string" ? this.module(argument.text, depth) : undefined;
    // An object is taken for its class, which is where its methods are.
    const parent = second && this.field(this.resolve(second, depth), "__index", depth);
    return parent?.kind === "table" ? parent : argument;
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
