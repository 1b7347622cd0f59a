import type { Timings } from "../vm/engines.js";
import { geometricMean, markdownTable, median, spread } from "../vm/report.js";

export interface Round {
  readonly nginx: Timings;
  readonly product: Timings;
}

export interface Report {
  /** In Markdown: a table of the jobs, and one of the families, which are what the names have before a `/`. */
  readonly text: string;
  /** The jobs that the product left out, or for which it computed something else. */
  readonly disagreeing: readonly string[];
}

const ratioOf = ({ nginx, product }: Round, job: string): number =>
  (product.get(job)?.milliseconds ?? NaN) / nginx.get(job)!.milliseconds;

const tableOf = (rows: readonly (readonly string[])[]): string =>
  markdownTable(rows[0].map((_, column) => rows.map((row) => row[column])));

export function report(rounds: readonly Round[]): Report {
  const jobs = [...rounds[0].nginx.keys()];
  const ratios = (job: string): number[] => rounds.map((round) => ratioOf(round, job));
  const medianRatio = (job: string): number => median(ratios(job));

  function jobRow(job: string): string[] {
    const time = median(rounds.map(({ nginx }) => nginx.get(job)!.milliseconds));
    return [job, time.toFixed(1), medianRatio(job).toFixed(2), spread(ratios(job))];
  }

  function familyRow(family: string, members: readonly string[]): string[] {
    const mean = geometricMean(members.map(medianRatio));
    const means = rounds.map((round) => geometricMean(members.map((job) => ratioOf(round, job))));
    const [worst] = members.toSorted((one, other) => medianRatio(other) - medianRatio(one));
    return [family, mean.toFixed(2), spread(means), `${medianRatio(worst).toFixed(2)} (${worst})`];
  }

  const families = new Set(jobs.filter((job) => job.includes("/")).map((job) => job.split("/")[0]));
  const membersOf = (family: string): string[] => jobs.filter((job) => job.startsWith(`${family}/`));
  const jobTable = tableOf([["Job", "nginx, ms", "Median", "Rounds"], ...jobs.map(jobRow)]);
  const familyTable = tableOf([
    ["Family", "Geometric mean", "Rounds", "Worst"],
    ...[...families].map((family) => familyRow(family, membersOf(family))),
    familyRow("all", jobs),
  ]);
  const disagreeing = jobs.filter((job) =>
    rounds.some(({ nginx, product }) => product.get(job)?.checksum !== nginx.get(job)!.checksum),
  );
  return { text: `${jobTable}\n\n${familyTable}`, disagreeing };
}
