import type { Bytes } from "../../../runtime/vm/index.js";
import { parseAddress } from "../../config/address.js";
import { inert, takes } from "../../config/inert.js";
import type { Reading } from "../../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS } from "../../config/scope.js";
import { list, local, optional, scalar, single, words } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { oneOf, size, text, time } from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { claimContent } from "../../core/site/location-directives.js";
import { readBind } from "../proxy/directives.js";

const IN_CONTENT = { in: CONTENT_BLOCKS };

function readPass(reading: Reading): Template | undefined {
  const { draft, scope, args } = reading;
  const target = reading.template(args[0]);
  claimContent(scope, "redis2", true);
  draft.finalChecks.push(() => {
    if (typeof target !== "string" || parseAddress(target, 0)) return;
    const upstreams = draft.http.own.upstream as ReadonlyMap<Bytes, unknown> | undefined;
    if (!upstreams?.has(target.toLowerCase())) throw reading.mistake(`no port in upstream "${target}"`);
  });
  return target;
}

function readQuery(reading: Reading): (readonly Template[])[] {
  const rival = ["redis2_literal_raw_query", "redis2_raw_query"].find((name) => name in reading.scope.own);
  if (rival) throw reading.mistake(`"redis2_query" directive conflicts with ${rival}`);
  return [reading.args.map((word) => reading.template(word))];
}

function readRawQuery(reading: Reading): { readonly count: Template; readonly text: Template } | undefined {
  const { name, args } = reading;
  const isCounted = name === "redis2_raw_queries";
  if (args.length !== (isCounted ? 2 : 1)) throw reading.mistake(`invalid number of arguments in "${name}" directive`);
  return { count: isCounted ? reading.template(args[0]) : "1", text: reading.template(args[args.length - 1]) };
}

export const REDIS2_DIRECTIVES = {
  redis2_pass: local(
    single(
      "An upstream, `host:port` or `unix:path`. A variable must name an upstream.",
      undefined,
      IN_CONTENT,
      readPass,
    ),
    BRANCHES,
  ),
  redis2_query: list(
    "A command and its arguments. Several are sent together.",
    { ...IN_CONTENT, args: [1, Infinity] },
    readQuery,
  ),
  redis2_raw_query: single(
    {
      redis2_raw_query: "One command, as it is to be sent.",
      redis2_raw_queries: "A count, and that many commands as they are to be sent.",
    },
    undefined,
    { ...IN_CONTENT, args: [1, 2] },
    readRawQuery,
  ),
  redis2_literal_raw_query: optional<Bytes>("One command, in which `$` begins no variable.", text, CONTENT_BLOCKS),
  redis2_connect_timeout: scalar("The time to connect.", time, 60_000),
  redis2_send_timeout: scalar("The longest pause in sending.", time, 60_000),
  redis2_read_timeout: scalar("The longest pause in the replies.", time, 60_000),
  redis2_next_upstream: words(
    "When to try the next server: `error`, `timeout`, `invalid_response` or `off`.",
    oneOf("error", "timeout", "invalid_response", "not_found", "off"),
    ["error", "timeout"],
  ),
  redis2_bind: single("The address to connect from.", undefined, {}, readBind),
  redis2_buffer_size: inert([[takes(size), { location: "redis2_buffer_size" }]]),
};

export type Redis2Conf = Conf<typeof REDIS2_DIRECTIVES>;
