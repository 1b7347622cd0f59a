import type { SecureContextOptions } from "node:tls";
import { oneOf } from "../../config/values.js";

const NODE_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

export const tlsVersion = oneOf("SSLv2", "SSLv3", ...NODE_VERSIONS);

/** A list of protocols, as Node's options. */
export function versionRange(protocols: readonly string[]): Pick<SecureContextOptions, "minVersion" | "maxVersion"> {
  const versions = NODE_VERSIONS.filter((version) => protocols.includes(version));
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}
