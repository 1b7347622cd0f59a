import { UNSUPPORTED } from "../../runtime/ngx/unsupported.js";
import { inert, repeatable, type Syntax, takes } from "../config/inert.js";
import { template } from "../config/values.js";
import { defineModule } from "../core/module.js";

/** What to use in place of nginx's modules that are not here, by their directives' names. `check` gives this advice. */
export const ALTERNATIVES: readonly (readonly [names: RegExp, advice: string])[] = [
  [/^balancer_by_lua/, UNSUPPORTED["ngx.balancer"]],
  [/^ssl_\w+_by_lua/, UNSUPPORTED["ngx.ssl"]],
  [/^limit_conn/, "use resty.limit.conn in access_by_lua"],
  [/^(sub_filter|ssi|addition|add_(before|after)_body)/, "rewrite the body in body_filter_by_lua"],
  [/^(fastcgi|uwsgi|scgi|grpc)_/, "only HTTP is proxied: use proxy_pass"],
  [/^(redis2?|memc(ached)?|srcache|postgres|drizzle)_/, "talk to the server from Lua, as resty.redis does"],
  [/^proxy_cache/, "cache in ngx.shared or Redis, or in a proxy in front"],
  [/^(stream|mail)$/, "only HTTP is served: keep this block in nginx"],
];

const onlyOff: Syntax = {
  args: [1, 1],
  read(reading) {
    if (reading.args[0].toLowerCase() !== "off") throw reading.unknown();
  },
};

export const unsupported = defineModule({
  name: "Not built",
  summary:
    "These directives are accepted only as `off`, as stock configurations have them. " +
    "The variables are as on an nginx that does not use their features.",
  directives: {
    not_built: inert([
      [
        onlyOff,
        {
          server: "ssl_early_data ssl_stapling ssl_stapling_verify ssl_verify_client",
          location: "autoindex gunzip proxy_cache proxy_store",
          locationIf: "ssi",
          anyIf: "rewrite_log",
          limitExcept: "auth_basic",
        },
      ],
      [repeatable(takes(template, Infinity)), { location: "proxy_cache_bypass proxy_no_cache" }],
    ]),
  },
  variables: {
    upstream_cache_status: { summary: "Has no value.", get: () => undefined },
    proxy_protocol_addr: { summary: "Has no value.", get: () => undefined },
    http2: { summary: "Is empty.", get: () => "" },
  },
});
