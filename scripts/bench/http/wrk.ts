import { execFile } from "node:child_process";
import { promisify } from "node:util";

export interface Load {
  readonly requests: number;
  readonly perSecond: number;
  readonly p99Milliseconds: number;
  /** Socket errors, and answers with a status of 400 or more. */
  readonly failures: number;
}

const MILLISECONDS: Readonly<Record<string, number>> = { us: 0.001, ms: 1, s: 1000 };

/** Loads the URL over 50 connections. */
export async function wrk(url: string, seconds: number): Promise<Load> {
  const args = ["-t1", "-c50", `-d${seconds}s`, "--timeout", "10s", "--latency", url];
  const { stdout } = await promisify(execFile)("wrk", args);
  const [, latency, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout)!;
  const failureCounts = stdout.match(/(?<=(?:connect|read|write|timeout|3xx responses:) )\d+/g) ?? [];
  return {
    requests: Number(/(\d+) requests in/.exec(stdout)![1]),
    perSecond: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)![1]),
    p99Milliseconds: Number(latency) * MILLISECONDS[unit],
    failures: failureCounts.reduce((sum, count) => sum + Number(count), 0),
  };
}
