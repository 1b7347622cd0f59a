import type { Timings } from "./engines.js";

export const geometricMean = (ratios: number[]): number =>
  Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);

export const median = (numbers: readonly number[]): number => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export const spread = (ratios: readonly number[]): string =>
  `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;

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

/** Each engine's timings of one round. */
export type Round = ReadonlyMap<string, Timings>;

export interface Report {
  /** In Markdown: each engine's time over the baseline's, as the median of the rounds and their spread. */
  readonly table: string;
  /** The engines that computed something other than the baseline did, or left a workload out. */
  readonly disagreeing: readonly string[];
}

const cell = (middle: number, ratios: readonly number[]): string =>
  middle.toFixed(2) + (ratios.length > 1 ? ` (${spread(ratios)})` : "");

export function report(rounds: readonly Round[], baseline: string): Report {
  const workloads = [...rounds[0].get(baseline)!.keys()];
  const timing = (round: Round, engine: string, workload: string) => round.get(engine)!.get(workload);
  const time = (round: Round, engine: string, workload: string) => timing(round, engine, workload)?.milliseconds ?? NaN;
  const disagreeing: string[] = [];

  function column(engine: string): string[] {
    const ratio = (round: Round, name: string) => time(round, engine, name) / time(round, baseline, name);
    const agrees = (name: string) =>
      rounds.every((round) => timing(round, engine, name)?.checksum === timing(round, baseline, name)?.checksum);
    if (!workloads.every(agrees)) disagreeing.push(engine);
    const ratios = workloads.map((name) => rounds.map((round) => ratio(round, name)));
    const means = rounds.map((round) => geometricMean(workloads.map((name) => ratio(round, name))));
    const cells = ratios.map(
      (row, index) => cell(median(row), row) + (agrees(workloads[index]) ? "" : " (wrong result)"),
    );
    return [engine, ...cells, cell(geometricMean(ratios.map(median)), means)];
  }

  const baseTimes = workloads.map((name) => median(rounds.map((round) => time(round, baseline, name))).toFixed(1));
  const table = markdownTable([
    ["Workload", ...workloads, "geometric mean"],
    [`${baseline}, ms`, ...baseTimes, ""],
    ...[...rounds[0].keys()].filter((engine) => engine !== baseline).map(column),
  ]);
  return { table, disagreeing };
}
