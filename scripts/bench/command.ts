// What the benchmarks' commands have in common.
import { cpus } from "node:os";

export const MACHINE = `Node ${process.version}, ${cpus()[0]?.model}`;

export function roundsOf(option: string): number {
  if (!/^[1-9]\d*$/.test(option)) throw new Error(`--rounds must be a positive number, not "${option}".`);
  return Number(option);
}
