// The defaults and limits that the manual quotes are those of the code.

import { expect, test } from "vitest";
import { SANDBOX_LIMITS } from "../../../runtime/embedding/options.js";
import { readConfig } from "../../../runtime/modules/redis/cluster/config.js";
import { DEFAULT_LIMITS } from "../../../runtime/request/limits.js";
import { LuaTable } from "../../../runtime/vm/index.js";
import { parseTime } from "../../../server/config/values.js";
import { DEFAULT_SHUTDOWN_TIMEOUT } from "../../../server/core/site/main-directives.js";
import { GRAMMAR, loadSite } from "../../../server/site/index.js";
import { headLimit } from "../../../server/transport/http1/recovered-head.js";
import { all, read, rowsIn, WRITTEN_PAGES } from "./pages.js";

const UNITS = { KB: 1024, MB: 1024 ** 2, GB: 1024 ** 3, ms: 1, s: 1000, seconds: 1000, "%": 0.01, million: 1e6 };
const AMOUNT = String.raw`(\d+) ?(%|(?:KB|MB|GB|ms|seconds|s|million)\b)?`;

/** The first amount outside code font, in bytes or milliseconds. */
function amountIn(text = "") {
  const [, number, unit] = new RegExp(AMOUNT).exec(text.replace(/`[^`]*`/g, "")) ?? [];
  return number === undefined ? undefined : Number(number) * (UNITS[unit] ?? 1);
}

/** A number that its file keeps to itself: the arithmetic that follows `before`. */
function written(file: string, before: string): number {
  const [arithmetic] = all(read(file).split(before)[1] ?? "", /^([\d_.* <]+)/g);
  if (!arithmetic) throw new Error(`${file} has no number after ${before}`);
  return new Function(`return ${arithmetic}`)();
}

const { settings } = loadSite({ locations: {} });

function defaultOf(directive: string) {
  if (directive === "worker_shutdown_timeout") return DEFAULT_SHUTDOWN_TIMEOUT;
  if (typeof settings[directive] === "number") return settings[directive];
  return parseTime(GRAMMAR.rules.get(directive)?.[0].shownDefault ?? "");
}

const seed = LuaTable.fromRecord({ ip: "127.0.0.1", port: 1 });
const cluster = readConfig(LuaTable.fromRecord({ name: "any", serv_list: LuaTable.fromList([seed]) }));
const maxCpu = written("server/transport/fastify/mount.ts", "DEFAULT_MAX_CPU = ");

/** By the row's first cell, where that is not simply a directive's default. */
const DECLARED = {
  "Request line, or one header": settings.large_client_header_buffers.size,
  "The whole head": headLimit(settings),
  "An upstream's head": written("server/modules/proxy/lines.ts", "MAX_SIZE = "),
  "An answer held in memory": written("server/modules/proxy/spool.ts", "MEMORY_SIZE = "),
  "Rewrites and internal redirects": written("server/core/exchange.ts", "MAX_URI_CHANGES = "),
  "Processor time without waiting": maxCpu,
  "`maxCpu`": SANDBOX_LIMITS.maxCpu,
  "`maxTime`": SANDBOX_LIMITS.maxTime,
  "`maxMemory`": SANDBOX_LIMITS.maxMemory,
  "Live memory": written("runtime/scheduler/heap-guard.ts", "FULL = "),
  "Output of one capture": DEFAULT_LIMITS.maxCaptureSize,
  "Captures within captures": DEFAULT_LIMITS.maxSubrequestDepth + 1,
  "Arguments and headers read as a table": written("runtime/codec/query.ts", "DEFAULT_MAX_ARGS = "),
  "Children that are running": DEFAULT_LIMITS.maxChildProcesses,
  "A pause in a child's stream, or a `wait`": written("runtime/modules/pipe/streams.ts", "DEFAULT_TIMEOUT = "),
  "Each stream that `resty.shell` collects": written("lua-lib/resty/shell.lua", "DEFAULT_MAX_SIZE = "),
  "Calls that wait in one pool": written("runtime/ngx/worker-thread/pools.ts", "maxQueue: "),
  "Tables within tables, in a call's values": written("runtime/ngx/worker-thread/messages.ts", "MAX_DEPTH = ") - 1,
  "Subrequests of echo under way": written("server/modules/echo/subrequests.ts", "MAX_OPEN_SUBREQUESTS = "),
  "A client's first TLS message": written("server/transport/tls-records.ts", "MAX_HELLO_BYTES = "),
  "Certificates from Lua or variables kept ready, for each server": written(
    "server/modules/ssl/context.ts",
    "MAX_KEPT_CERTIFICATES = ",
  ),
  "Header lines in a stream's request": written("server/transport/http2/listener.ts", "MAX_HEADER_LINES = "),
  "A response's head over HTTP/2": written("server/transport/http2/listener.ts", "MAX_HEAD_BYTES = "),
  "Output that waits for one connection's client":
    written("server/transport/http2/listener.ts", "MAX_WAITING_MEGABYTES = ") * UNITS.MB,
  "Time that one evaluation may take": written("scripts/cli/debug/debuggee/evaluate.ts", "TIME_LIMIT_MS = "),
  "Bytes of a string in a list of variables": written("scripts/cli/debug/debuggee/format.ts", "SHOWN_BYTES = "),
  "Entries of a table in one group": written("scripts/cli/debug/debuggee/variables.ts", "PAGE = "),
  "Time that a running program has to end at a stop request": written(
    "scripts/cli/debug/adapter/program.ts",
    "GRACE_MS = ",
  ),
  "Requests in the timeline": written("server/timeline/trace.ts", "MAX_REQUESTS = "),
  "Rows of a request": written("server/timeline/recorder/recording.ts", "MAX_SPANS = "),
  "Text in a request's rows": written("server/timeline/recorder/recording.ts", "MAX_TOTAL_TEXT = "),
  "Bytes of one text": written("server/timeline/recorder/clip.ts", "MAX_TEXT = "),
  "Runs of Lua that are drawn for a request": written("server/timeline/recorder/recording.ts", "MAX_TURNS = "),
  "Headers shown of a request or its response": written("server/timeline/recorder/recording.ts", "MAX_HEADERS = "),
  "Secrets of a request": written("server/timeline/recorder/secrets.ts", "MAX_SECRETS = "),
  "`connect_timeout`, `read_timeout`": cluster.readTimeout,
  "`max_connection_attempts`": cluster.connectionAttempts,
  "`max_redirection`": cluster.maxRedirections,
  "`keepalive_timeout`": cluster.idleTimeout,
  "`keepalive_cons`": cluster.idleConnections,
};

/** A row with no declaration to compare it with is wrong too. */
function wrongRows(text: string) {
  return rowsIn(text).flatMap((row) => {
    const quoted = amountIn(row.Default ?? row.Limit);
    const [label] = Object.values(row);
    const directive = all(Object.values(row).join(), /`(\w+)`/g).find((name) => GRAMMAR.rules.has(name));
    const declared = DECLARED[label] ?? defaultOf(directive);
    return quoted === undefined || quoted === declared ? [] : [`${label}: ${quoted}, not ${declared}`];
  });
}

/** A directive that is followed at once by an amount, as in "`send_timeout` (60 s)". */
function wrongAsides(text: string) {
  return [...text.matchAll(new RegExp(String.raw`\`(\w+)\`(?:[,:]\s|\s\(|,\sor\s)${AMOUNT}`, "g"))]
    .filter(([aside, name]) => GRAMMAR.rules.has(name) && amountIn(aside) !== defaultOf(name))
    .map(([aside]) => aside);
}

test.each(WRITTEN_PAGES)("the defaults and limits in %s", (page) => {
  expect([...wrongRows(read(page)), ...wrongAsides(read(page))]).toEqual([]);
});

test.each([
  ["command-line", "how long Lua may run without waiting:", maxCpu],
  ["command-line", "A folder's default is 127.0.0.1:", written("scripts/cli/serve.ts", "DEFAULT_PORT = ")],
  [
    "configuration",
    "How many configurations",
    written("scripts/fuzz/nginx/main.ts", 'count: { type: "string", default: "'),
  ],
  [
    "configuration",
    "How many are played at once",
    written("scripts/fuzz/nginx/main.ts", 'jobs: { type: "string", default: "'),
  ],
  ["proxy", "The lock lapses within", written("server/modules/cache/keys-zone.ts", "LOCK_LEASE = ")],
  ["proxy", "A file counts in blocks of", written("server/modules/cache/keys-zone.ts", "BLOCK_SIZE = ")],
  ["proxy", "A file of less than", written("server/modules/cache/entry.ts", "READ_SIZE = ")],
  ["proxy", "the servers' names, for", written("server/modules/upstream/lookup.ts", "TIME_LIMIT = ")],
  ["deployment", "has had none yet", written("runtime/stdlib/io/log/queue.ts", "CAPACITY = ")],
  ["modules", "| An entry", written("runtime/shared/entries.ts", "ENTRY_BYTES = ")],
  ["modules", "| A list item", written("runtime/shared/entries.ts", "ITEM_BYTES = ")],
  ["lua", "512 MB; a table", Math.floor(written("runtime/vm/values/growth.ts", "MAX_ARRAY_LENGTH = ") / 1e6) * 1e6],
  ["lua", "list items and", Math.floor(written("runtime/vm/values/growth.ts", "MAX_KEYS = ") / 1e6) * 1e6],
])("in docs/%s.md, the amount after %j", (page, words, declared) => {
  expect(amountIn(read(`docs/${page}.md`).split(words)[1])).toBe(declared);
});

test("a wrong amount is found, and so is one with no declaration", () => {
  const rows = ["Right | 1 MB | `client_max_body_size`", "Wrong | 59 s | `send_timeout`", "New | 7 | "];
  const table = ["What | Default | Set by", "- | - | -", ...rows].map((row) => `| ${row} |\n`).join("");
  expect(wrongRows(table)).toEqual(["Wrong: 59000, not 60000", "New: 7, not undefined"]);
  expect(wrongAsides("`send_timeout` (60 s), `lua_socket_pool_size`, 31")).toEqual(["`lua_socket_pool_size`, 31"]);
});
