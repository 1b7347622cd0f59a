// The small languages in which a user writes to the debugger. Each reader throws a RequestError.
import { type Bytecode, decodeUtf8, encodeUtf8, LuaError, parse, rawToString } from "../../../runtime/vm/index.js";
import { RequestError } from "./messages.js";

const CHUNK_NAME = "=(debugger)";

/** The position in the user's own text says nothing. */
export const messageOf = ({ value }: LuaError): string =>
  decodeUtf8(rawToString(value)).replace(/^\(debugger\):\d+: /, "");

function compile(source: string): Bytecode | LuaError {
  try {
    return parse(encodeUtf8(source), CHUNK_NAME);
  } catch (error) {
    if (error instanceof LuaError) return error;
    throw error;
  }
}

export function readExpression(text: string): Bytecode {
  const chunk = compile(`return ${text}`);
  if (chunk instanceof LuaError) throw new RequestError(messageOf(chunk));
  return chunk;
}

const STATEMENT_START = /^\s*(do|for|function|if|local|repeat|return|while)\b|^[^=]*[^=~<>]=[^=]/;

/** A call is both, and only as an expression does it give its results. */
export function readExpressionOrStatements(text: string): Bytecode {
  const expression = compile(`return ${text}`);
  if (!(expression instanceof LuaError)) return expression;
  const statements = compile(text);
  if (!(statements instanceof LuaError)) return statements;
  throw new RequestError(messageOf(STATEMENT_START.test(text) ? statements : expression));
}

const HIT_TESTS: Readonly<Record<string, (hits: number, count: number) => boolean>> = {
  "==": (hits, count) => hits === count,
  ">": (hits, count) => hits > count,
  ">=": (hits, count) => hits >= count,
  "<": (hits, count) => hits < count,
  "<=": (hits, count) => hits <= count,
  "%": (hits, count) => hits % count === 0,
};

export function readHitCondition(text: string): (hits: number) => boolean {
  const [, operator = "==", count] = /^\s*(==|[<>]=?|%)?\s*(\d+)\s*$/.exec(text) ?? [];
  if (count === undefined) throw new RequestError(`a hit count is like 5, >= 5 or % 5, not "${text}"`);
  return (hits) => HIT_TESTS[operator](hits, Number(count));
}

/** Text, with expressions in braces. */
export function readLogMessage(text: string): (string | Bytecode)[] {
  const parts: (string | Bytecode)[] = [];
  let rest = text;
  for (let open = rest.indexOf("{"); open >= 0; open = rest.indexOf("{")) {
    const close = closingBrace(rest, open);
    parts.push(rest.slice(0, open), readExpression(rest.slice(open + 1, close)));
    rest = rest.slice(close + 1);
  }
  return [...parts, rest];
}

/** The first before which an expression is complete, since tables and strings have braces too. */
function closingBrace(text: string, open: number): number {
  const first = text.indexOf("}", open);
  if (first < 0) throw new RequestError("the log message has a { with no }");
  for (let close = first; close >= 0; close = text.indexOf("}", close + 1)) {
    if (!(compile(`return ${text.slice(open + 1, close)}`) instanceof LuaError)) return close;
  }
  return first;
}
