import type { ConfigError } from "../../../server/config/syntax/index.js";
import { ALTERNATIVES } from "../../../server/modules/index.js";
import { GRAMMAR } from "../../../server/site/index.js";
import type { Finding } from "./finding.js";
import { likelyMeant } from "../../../runtime/codec/spelling.js";

const IN_FRONT = "leave that to a proxy in front, or do it in Lua";

function adviceOn(reason: string): string {
  const name = /^unknown or unsupported directive "(.*?)"/s.exec(reason)?.[1];
  if (name === undefined) return /not supported/.test(reason) ? `remove it; ${IN_FRONT}` : "correct the configuration";
  const replacement = ALTERNATIVES.find(([family]) => family.test(name))?.[1];
  const meant = likelyMeant(name, GRAMMAR.workingDirectives);
  return replacement ?? (meant ? `remove it, unless "${meant}" was meant` : `remove it; ${IN_FRONT}`);
}

export const directiveFinding = ({ reason, position }: ConfigError, config: string): Finding => ({
  ...(position ?? { file: config, line: 1 }),
  severity: "error",
  kind: "directive",
  message: reason,
  advice: adviceOn(reason),
});
