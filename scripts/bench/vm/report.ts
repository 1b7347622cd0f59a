import type { Timings } from "./engines.js";

export const geometricMean = (ratios: number[]): number =>
  Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);

/** Each column is its heading and then its cells. */
export function markdownTable(columns: readonly (readonly string[])[]): string {
  const padded = columns.map(([heading, ...cells], index) => {
    const width = Math.max(heading.length, ...cells.map((cell) => cell.length));
    return [heading, "-".repeat(width), ...cells].map((cell) =>
      index === 0 ? cell.padEnd(width) : cell.padStart(width),
    );
  });
  const rows = padded[0].map((_, row) => `| ${padded.map((column) => column[row]).join(" | ")} |`);
  return rows.join("\n");
}

export interface Report {
  /** In Markdown: each engine's time over the baseline's. */
  readonly table: string;
  /** The engines that computed something other than the baseline did, or left a workload out. */
  readonly disagreeing: readonly string[];
}

export function report(results: ReadonlyMap<string, Timings>, baseline: string): Report {
  const reference = [...results.get(baseline)!];
  const disagreeing: string[] = [];
  const columns = [
    ["Workload", ...reference.map(([name]) => name), "geometric mean"],
    [`${baseline}, ms`, ...reference.map(([, { milliseconds }]) => milliseconds.toFixed(1)), ""],
  ];
  for (const [engine, timings] of results) {
    if (engine === baseline) continue;
    const ratios = reference.map(([name, base]) => (timings.get(name)?.milliseconds ?? NaN) / base.milliseconds);
    const agrees = reference.map(([name, { checksum }]) => timings.get(name)?.checksum === checksum);
    if (agrees.includes(false)) disagreeing.push(engine);
    const cells = ratios.map((ratio, row) => ratio.toFixed(2) + (agrees[row] ? "" : " (wrong result)"));
    columns.push([engine, ...cells, geometricMean(ratios).toFixed(2)]);
  }
  return { table: markdownTable(columns), disagreeing };
}
