// Recovers nested loops and blocks from jumps, since JavaScript has no goto.
import type { Instruction } from "../bytecode/instruction.js";

interface Scope {
  readonly isLoop: boolean;
  /** A loop begins exactly here; a block here or earlier. */
  readonly start: number;
  /** The first instruction after it. */
  readonly end: number;
}

/** For each loop that begins in `[from, to)`, its end. A loop is stretched over any loop that begins inside it. */
export function loopEnds(code: readonly Instruction[], from: number, to: number): Map<number, number> {
  const ends = new Map<number, number>();
  for (let pc = from; pc < to; pc++) {
    const { target } = code[pc];
    if (target >= from && target <= pc) ends.set(target, pc + 1);
  }
  const starts = [...ends.keys()].sort((a, b) => b - a);
  starts.forEach((start, position) => {
    for (let later = position - 1; later >= 0 && starts[later] < ends.get(start)!; later--) {
      ends.set(start, Math.max(ends.get(start)!, ends.get(starts[later])!));
    }
  });
  return ends;
}

/** One jump on the way to an instruction at which the code may be entered. */
interface Hop {
  readonly entry: number;
  readonly target: number;
}

/** A loop can only be entered at its start, so the way to an entry has a stop at each loop around it. By stop. */
function hopsTo(entries: readonly number[], from: number, loops: readonly Scope[]): Map<number, Hop[]> {
  const hops = new Map<number, Hop[]>();
  for (const entry of entries) {
    const around = loops.filter(({ start, end }) => start > from && start < entry && entry < end);
    let stop = from;
    for (const target of [...around.map(({ start }) => start), entry]) {
      hops.set(stop, [...(hops.get(stop) ?? []), { entry, target }]);
      stop = target;
    }
  }
  return hops;
}

function dispatch(hops: readonly Hop[]): string {
  const cases = hops.map(({ entry, target }) => {
    return `case ${entry}: ${target === entry ? "entry = 0;" : ""} break block${target};`;
  });
  return `switch (entry) { ${cases.join(" ")} }`;
}

/**
 * Joins the statements of instructions `[from, to)`, so that `continue loopN` and `break blockN` reach instruction N.
 * The code begins at the one of `entries` that the variable `entry` holds; each must lie after `from`.
 * Null when a `goto` enters a loop in the middle.
 */
export function nest(
  code: readonly Instruction[],
  from: number,
  to: number,
  entries: readonly number[],
  statement: (pc: number) => string,
): string | null {
  const loops = [...loopEnds(code, from, to)].map(([start, end]): Scope => ({ isLoop: true, start, end }));
  loops.sort((a, b) => a.start - b.start);
  const hops = hopsTo(entries, from, loops);
  const endingAt = new Map<number, Scope[]>();
  const add = (scope: Scope) => endingAt.set(scope.end, [...(endingAt.get(scope.end) ?? []), scope]);
  for (let pc = from; pc < to; pc++) {
    for (const { target } of [code[pc], ...(hops.get(pc) ?? [])]) {
      if (target > pc && target < to && !endingAt.has(target)) add({ isLoop: false, start: pc, end: target });
    }
  }
  loops.forEach(add);

  // Backwards, because a scope's end is fixed while a block may begin as early as nesting needs.
  const lines: string[] = [];
  const open: Scope[] = [];
  for (let pc = to; pc >= from; pc--) {
    if (pc < to) lines.push(statement(pc));
    if (hops.has(pc)) lines.push(dispatch(hops.get(pc)!));
    while (open.length > 0 && open.at(-1)!.start >= pc) {
      const { isLoop, start, end } = open.pop()!;
      if (isLoop && start !== pc) return null;
      lines.push(isLoop ? `loop${start}: for (;;) {` : `block${end}: {`);
    }
    for (const scope of endingAt.get(pc) ?? []) {
      open.push(scope);
      lines.push(scope.isLoop ? "break; }" : "}");
    }
  }
  return lines.reverse().join("\n");
}
