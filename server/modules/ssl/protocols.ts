import { type ConfCommand, PROTOCOLS, unsupportedPartOf } from "../../../runtime/tls/context-options.js";
import type { Reading } from "../../config/reading.js";
import { oneOf } from "../../config/values.js";

export const tlsVersion = oneOf(...PROTOCOLS);

export function readConfCommand(reading: Reading): ConfCommand[] {
  const command = [reading.args[0], reading.args[1]] as const;
  const unsupported = unsupportedPartOf(command);
  if (unsupported !== undefined) throw reading.unsupported(unsupported);
  return [command];
}
