import { inert, takes } from "../../config/inert.js";
import type { Pattern } from "../../config/reading.js";
import { UP_TO_IF } from "../../config/scope.js";
import { scalar, words } from "../../config/setting.js";
import { between, flag, lowerCaseText, oneOf, type Parser, size } from "../../config/values.js";
import type { Conf } from "../../core/module.js";

const userAgent: Parser<Pattern> = (value, reading) =>
  reading.pattern(value === "msie6" ? "MSIE [4-6]\\.(?!.*SV1)" : value, true);

const proxiedCondition = oneOf(
  ...(["off", "expired", "no-cache", "no-store", "private", "no_last_modified", "no_etag", "auth", "any"] as const),
);

export const GZIP_DIRECTIVES = {
  gzip: scalar("Compresses responses.", flag, false, UP_TO_IF),
  gzip_types: words("The types to compress, beside HTML.", lowerCaseText, []),
  gzip_min_length: scalar("A shorter response is left alone.", size, 20),
  gzip_comp_level: scalar("From 1, the fastest, to 9.", between(1, 9), 1),
  gzip_http_version: scalar("The oldest HTTP that gets it.", oneOf("1.0", "1.1"), "1.1"),
  gzip_proxied: words("When a request with `Via` gets it.", proxiedCondition, ["off"]),
  gzip_disable: words("Patterns for the user agents that do not.", userAgent, []),
  gzip_static: scalar("Sends a file's `.gz` copy: `on`, `off` or `always`.", oneOf("on", "off", "always"), "off"),
  gzip_tuning: inert([
    [takes(size), { location: "gzip_hash gzip_window postpone_gzipping" }],
    [takes(flag), { location: "gzip_no_buffer" }],
  ]),
  gzip_vary: scalar("Adds `Vary: Accept-Encoding`.", flag, false),
};

export type GzipConf = Conf<typeof GZIP_DIRECTIVES>;
