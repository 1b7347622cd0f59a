import type { Context } from "../draft.js";
import { integer, parameter, path, time } from "../values.js";
import { list, optional, scalar } from "./setting.js";

const MAIN: readonly Context[] = ["main"];

export const PROCESS_SETTINGS = {
  worker_processes: scalar((value, reading) => (value === "auto" ? "auto" : integer(value, reading)), 1, MAIN),
  worker_shutdown_timeout: optional(time, MAIN),
  pid: optional(path, MAIN),
  /** Only the `NAME=value` form gives a value: every inherited variable is visible anyway. */
  env: list({ in: MAIN }, ({ args }) => (args[0].includes("=") ? [parameter(args[0])] : [])),
};
