import type { SecureContextOptions } from "node:tls";
import { type ConfCommand, PROTOCOLS, unsupportedPartOf } from "../../../runtime/tls/context-options.js";
import type { Reading } from "../../config/reading.js";
import { oneOf } from "../../config/values.js";

const NODE_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

export const tlsVersion = oneOf(...PROTOCOLS);

/** A list of protocols, as Node's options. */
export function versionRange(protocols: readonly string[]): Pick<SecureContextOptions, "minVersion" | "maxVersion"> {
  const versions = NODE_VERSIONS.filter((version) => protocols.includes(version));
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

export function readConfCommand(reading: Reading): ConfCommand[] {
  const command = [reading.args[0], reading.args[1]] as const;
  const unsupported = unsupportedPartOf(command);
  if (unsupported !== undefined) throw reading.unsupported(unsupported);
  return [command];
}
