import type { DebugProtocol } from "@vscode/debugprotocol";
import { decodeUtf8, LuaFunction, type LuaValue, metamethod, rawToString } from "../../../../runtime/vm/index.js";
import { toStringValue, typeName, Userdata } from "../../../../runtime/vm/index.js";
import { readExpression, readExpressionOrStatements } from "../expressions.js";
import { RequestError } from "../messages.js";
import { type Container, containerOf, type Entry, type EntryList, scopesOf } from "./containers.js";
import { asNative, type Context, evaluate } from "./evaluate.js";
import { preview, SHOWN_BYTES } from "./format.js";
import { Handles } from "./handles.js";
import type { Sources } from "./sources.js";

/** More entries than this come in groups, unless the editor asks for a page itself. */
const PAGE = 1000;

type Description = Omit<DebugProtocol.Variable, "name">;

function slice(list: EntryList, start: number, count: number): EntryList {
  return { length: Math.max(0, Math.min(count, list.length - start)), at: (position) => list.at(start + position) };
}

const toArray = (list: EntryList): Entry[] => Array.from({ length: list.length }, (_, position) => list.at(position)!);

/** The values that the editor sees in one stop. */
export class Variables {
  private readonly containers = new Handles<{ container: Container; context: Context }>("variable");

  constructor(private readonly sources: Sources) {}

  scopes(context: Required<Context>): DebugProtocol.Scope[] {
    return Object.entries(scopesOf(context)).map(([name, container]) => ({
      name,
      presentationHint: name === "Locals" ? "locals" : undefined,
      variablesReference: this.containers.add({ container, context }),
      expensive: name === "Globals",
    }));
  }

  list({ variablesReference, filter, start = 0, count }: DebugProtocol.VariablesArguments): DebugProtocol.Variable[] {
    const { container, context } = this.containers.get(variablesReference);
    const parts = [filter === "named" ? [] : container.indexed, filter === "indexed" ? [] : container.named()];
    if (!count) {
      const rest = [slice(parts[0], start, Infinity), slice(parts[1], Math.max(0, start - parts[0].length), Infinity)];
      return rest.flatMap((part) => (part.length > PAGE ? this.groups(part, context) : this.entries(part, context)));
    }
    const first = slice(parts[0], start, count);
    const second = slice(parts[1], Math.max(0, start - parts[0].length), count - first.length);
    return [...this.entries(first, context), ...this.entries(second, context)];
  }

  set({ variablesReference, name, value }: DebugProtocol.SetVariableArguments): Description {
    const { container, context } = this.containers.get(variablesReference);
    const item = container.indexed.at(Number(/^\[(\d+)\]$/.exec(name)?.[1] ?? 1) - 1);
    const entry = item?.name === name ? item : toArray(container.named()).find((named) => named.name === name);
    if (entry?.set === undefined) throw new RequestError(entry ? `${name} cannot be set` : `there is no ${name} here`);
    entry.set(evaluate(context, readExpression(value))[0]);
    return this.describe(entry.get(), context, entry.expression);
  }

  /** `isWhole` is for a string that the user means to read or copy to its end. */
  evaluate(text: string, context: Context, isWhole: boolean): Description {
    const results = evaluate(context, readExpressionOrStatements(text));
    const [first] = results;
    if (results.length === 0) return { value: "", variablesReference: 0 };
    if (results.length === 1) {
      const description = this.describe(first, context, /^[\w.]+$/.test(text) ? text : `(${text})`);
      return isWhole && typeof first === "string" ? { ...description, value: preview(first, Infinity) } : description;
    }
    const entries = results.map((result, position) => ({ name: `[${position + 1}]`, get: () => result }));
    return {
      value: results.map((result) => this.textOf(result, context)).join(", "),
      variablesReference: this.containers.add({ container: { indexed: [], named: () => entries }, context }),
    };
  }

  private entries(list: EntryList, context: Context): DebugProtocol.Variable[] {
    return toArray(list).map(({ name, expression, get }) => ({
      name,
      evaluateName: expression,
      ...this.describe(get(), context, expression),
    }));
  }

  private groups(list: EntryList, context: Context): DebugProtocol.Variable[] {
    let size = PAGE;
    while (list.length > size * PAGE) size *= PAGE;
    return Array.from({ length: Math.ceil(list.length / size) }, (_, group) => {
      const members = slice(list, group * size, size);
      return {
        name: `${members.at(0)!.name} … ${members.at(members.length - 1)!.name}`,
        value: `${members.length} entries`,
        variablesReference: this.containers.add({ container: { indexed: [], named: () => members }, context }),
      };
    });
  }

  private describe(value: LuaValue, context: Context, expression: string | undefined): Description {
    const container = containerOf(value, context.thread, expression);
    return {
      value: this.textOf(value, context),
      type: typeName(value),
      variablesReference: container ? this.containers.add({ container, context }) : 0,
      indexedVariables: container?.indexed.length || undefined,
    };
  }

  private textOf(value: LuaValue, { thread }: Context): string {
    const bytecode = value instanceof LuaFunction ? value.prototype?.bytecode : undefined;
    if (bytecode) return `function <${this.sources.placeOf(bytecode, bytecode.firstLine)}>`;
    if (!(value instanceof Userdata)) return preview(value);
    // Only its `__tostring` knows what a cdata, a file or a JavaScript object is.
    try {
      const text = asNative(thread, () => metamethod(value, "__tostring") && toStringValue(value));
      return text === undefined ? preview(value) : decodeUtf8(rawToString(text).slice(0, SHOWN_BYTES));
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      return preview(value);
    }
  }
}
