import { SUPPORTED_DIRECTIVES } from "../../../server/config/rules/index.js";
import type { ConfigError } from "../../../server/config/syntax/index.js";
import { UNSUPPORTED } from "../../../runtime/ngx/unsupported.js";
import type { Finding } from "./finding.js";
import { likelyMeant } from "./spelling.js";

const IN_FRONT = "leave that to a proxy in front, or do it in Lua";

/** What to use instead of nginx's modules that are not here, by the start of their directives' names. */
const REPLACEMENTS: readonly (readonly [RegExp, string])[] = [
  [/^balancer_by_lua/, UNSUPPORTED["ngx.balancer"]],
  [/^ssl_\w+_by_lua/, UNSUPPORTED["ngx.ssl"]],
  [/^limit_req/, "use resty.limit.req in access_by_lua"],
  [/^limit_conn/, "use resty.limit.conn in access_by_lua"],
  [/^auth_request/, "use ngx.location.capture in access_by_lua"],
  [/^(sub_filter|ssi|addition|add_(before|after)_body)/, "rewrite the body in body_filter_by_lua"],
  [/^(fastcgi|uwsgi|scgi|grpc)_/, "only HTTP is proxied: use proxy_pass"],
  [/^(redis2?|memc(ached)?|srcache|postgres|drizzle)_/, "talk to the server from Lua, as resty.redis does"],
  [/^proxy_cache/, "cache in ngx.shared or Redis, or in a proxy in front"],
  [/^(stream|mail)$/, "only HTTP is served: keep this block in nginx"],
  [/^load_module$/, "remove it: Lua is built in, and nginx's C modules do not run here"],
];

function adviceOn(reason: string): string {
  const name = /^unknown or unsupported directive "(.*?)"/s.exec(reason)?.[1];
  if (name === undefined) return /not supported/.test(reason) ? `remove it; ${IN_FRONT}` : "correct the configuration";
  const replacement = REPLACEMENTS.find(([family]) => family.test(name))?.[1];
  const meant = likelyMeant(name, SUPPORTED_DIRECTIVES);
  return replacement ?? (meant ? `remove it, unless "${meant}" was meant` : `remove it; ${IN_FRONT}`);
}

export const directiveFinding = ({ reason, position }: ConfigError, config: string): Finding => ({
  ...(position ?? { file: config, line: 1 }),
  severity: "error",
  kind: "directive",
  message: reason,
  advice: adviceOn(reason),
});
