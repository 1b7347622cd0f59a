import { shownPath } from "../lua-files.js";
import type { FileCoverage } from "./coverage.js";

type Lines = FileCoverage["lines"];

const MAX_RANGES = 12;

const reached = (lines: Lines): number => lines.filter(([, hits]) => hits > 0).length;

export const lcovOf = (files: readonly FileCoverage[]): string =>
  files
    .flatMap(({ file, lines }) => [
      "TN:",
      `SF:${shownPath(file)}`,
      ...lines.map(([line, hits]) => `DA:${line},${hits}`),
      `LF:${lines.length}`,
      `LH:${reached(lines)}`,
      "end_of_record",
    ])
    .map((line) => `${line}\n`)
    .join("");

/** Such as `4, 9-12`. A range runs on over lines that have no code. */
function missedRanges(lines: Lines): string {
  const ranges: [number, number][] = [];
  lines.forEach(([line, hits], index) => {
    if (hits > 0) return;
    if (lines[index - 1]?.[1] === 0) ranges.at(-1)![1] = line;
    else ranges.push([line, line]);
  });
  const texts = ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return [...texts.slice(0, MAX_RANGES), ...(texts.length > MAX_RANGES ? ["..."] : [])].join(", ");
}

/** Rounded down, so that 100% means every line. */
const percentage = (lines: Lines): string => `${(Math.floor((1000 * reached(lines)) / lines.length) / 10).toFixed(1)}%`;

export function coverageTable(files: readonly FileCoverage[]): string {
  if (files.length === 0) return "No coverage: the specs ran no other Lua file.\n";
  const row = (name: string, lines: Lines, missed: string) => [
    name,
    `${reached(lines)}/${lines.length}`,
    percentage(lines),
    missed,
  ];
  const everyLine = files.flatMap(({ lines }) => lines);
  const rows = [
    ["File", "Lines", "Covered", "Missed"],
    ...files.map(({ file, lines }) => row(shownPath(file), lines, missedRanges(lines))),
    row("Total", everyLine, ""),
  ];
  const width = (column: number) => Math.max(...rows.map((cells) => cells[column].length));
  const [names, counts, shares] = [0, 1, 2].map(width);
  return rows
    .map(([name, count, share, missed]) => [name.padEnd(names), count.padStart(counts), share.padStart(shares), missed])
    .map((cells) => `${cells.join("  ").trimEnd()}\n`)
    .join("");
}
