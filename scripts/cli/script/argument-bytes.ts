import { existsSync, readFileSync } from "node:fs";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";

const COMMAND_LINE = "/proc/self/cmdline";

/** The last arguments of this process as they were given. Node replaces what is not UTF-8; Linux still has it. */
export function argumentBytes(args: readonly string[]): Bytes[] {
  if (!args.some((arg) => arg.includes("\ufffd")) || !existsSync(COMMAND_LINE)) return args.map(encodeUtf8);
  return readFileSync(COMMAND_LINE, "latin1")
    .split("\0")
    .slice(-args.length - 1, -1);
}
