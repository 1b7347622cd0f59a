import { sep } from "node:path";
import { IDLE, type Label, OUTSIDE_LUA, placeOf } from "../../../runtime/vm/index.js";
import { type CallNode, childrenOf, type Recording } from "./recording.js";

const HOTTEST = 10;

/** Microseconds in a function itself, and in it or its callees. */
interface Times {
  self: number;
  total: number;
}

function timesByFunction({ root }: Recording): Map<Label, Times> {
  const functions = new Map<Label, Times>();
  const callers = new Set<Label>();
  function visit(node: CallNode): number {
    const times = functions.get(node.label) ?? { self: 0, total: 0 };
    functions.set(node.label, times);
    const isRecursive = callers.has(node.label);
    callers.add(node.label);
    const total = childrenOf(node).reduce((sum, child) => sum + visit(child), node.self);
    times.self += node.self;
    if (isRecursive) return total;
    callers.delete(node.label);
    times.total += total;
    return total;
  }
  childrenOf(root).forEach(visit);
  return functions;
}

const milliseconds = (microseconds = 0): string => `${Math.round(microseconds / 1000)} ms`;

function describe(label: Label): string {
  const { name, file, line } = placeOf(label);
  const here = process.cwd() + sep;
  const text = file === undefined ? name : `${name}  ${file.startsWith(here) ? file.slice(here.length) : file}:${line}`;
  // A table's key or a chunk's name may hold anything, even a terminal's commands.
  return text.replace(/\p{Cc}/gu, "?");
}

/** Where the time went, and the functions that took the most of it themselves. */
export function summaryOf(recording: Recording): string {
  const functions = timesByFunction(recording);
  const inLua = [...functions].filter(([label, { self }]) => self > 0 && label !== IDLE && label !== OUTSIDE_LUA);
  const luaTime = inLua.reduce((sum, [, { self }]) => sum + self, 0);
  const [outside, idle] = [OUTSIDE_LUA, IDLE].map((label) => milliseconds(functions.get(label)?.self));

  const cell = (time: number) =>
    milliseconds(time).padStart(10) + `${((100 * time) / luaTime).toFixed(1)}%`.padStart(7);
  const rows = inLua
    .sort(([, one], [, other]) => other.self - one.self)
    .slice(0, HOTTEST)
    .map(([label, { self, total }]) => `${cell(self)}${cell(total)}  ${describe(label)}`);
  const lines = [`${milliseconds(luaTime)} in Lua, ${outside} outside it, ${idle} idle`];
  if (rows.length > 0) lines.push(`${"Self".padStart(17)}${"Total".padStart(17)}  Function`, ...rows);
  if (!recording.hasOrder) lines.push("The run was long, so the file has each stack's total, and not their order.");
  return `${lines.join("\n")}\n`;
}
