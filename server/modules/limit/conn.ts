import { LogLevel } from "../../../runtime/request/log.js";
import { Tally } from "../../../runtime/shared/tally.js";
import { MAX_ZONE_BYTES } from "../../../runtime/shared/zone.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { HTTP } from "../../config/scope.js";
import { list, scalar, table } from "../../config/setting.js";
import { between, flag } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { type Conf, defineModule } from "../../core/module.js";
import { Slot } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import { checkZoneUse, type KeyedZone, keyFor, LOG_LEVELS, logLevelName, readKeyedZone } from "./zone.js";

const MAX_KEY_BYTES = 255;
const MAX_CONNECTIONS = 65535;
/** A key takes four times the room that it does in nginx. With this, a zone holds as many. */
const ZONE_SCALE = 4;

function readZone(reading: Reading, zones: Map<Bytes, KeyedZone>): void {
  const zone = readKeyedZone(reading, reading.args.slice(1), zones);
  const size = Math.max(Math.min(zone.size * ZONE_SCALE, MAX_ZONE_BYTES), zone.size);
  reading.sharedZone(zone.name, size, { source: zone.keySource, user: "limit_conn_zone" });
  zones.set(zone.name, zone);
}

function readLimit(reading: Reading): { readonly zoneName: Bytes; readonly most: number }[] {
  const [zoneName, count] = reading.args;
  checkZoneUse(reading, zoneName);
  const most = /^\d+$/.test(count) ? Number(count) : 0;
  if (most === 0) throw reading.mistake(`invalid number of connections "${count}"`);
  if (most > MAX_CONNECTIONS) throw reading.mistake(`connection limit must be less ${MAX_CONNECTIONS + 1}`);
  return [{ zoneName, most }];
}

const directives = {
  limit_conn_zone: table(
    "A key, and a `zone=name:size` that the workers share. An empty key is not limited.",
    { in: HTTP, args: [2, 2] },
    readZone,
  ),
  limit_conn: list("A zone, and how many requests of one key may be under way.", { args: [2, 2] }, readLimit),
  limit_conn_status: scalar("The status of a rejected request.", between(400, 599), 503),
  limit_conn_log_level: scalar("The level at which a rejection is logged.", logLevelName, "error"),
  limit_conn_dry_run: scalar("Counts and logs, but does not reject.", flag, false),
};

type LimitConf = Conf<typeof directives>;

interface Limit {
  readonly zone: KeyedZone;
  readonly most: number;
  readonly tally: Tally;
}

/** On the main request, which is judged once, whatever redirects and subrequests follow. */
const verdict = new Slot<Bytes>();

/** No limit counts a request that another rejects. */
function judge(exchange: Exchange, conf: LimitConf, limits: readonly Limit[]): Outcome {
  const keys = limits.map(({ zone }) => keyFor(exchange, zone, MAX_KEY_BYTES));
  const taken: (readonly [Tally, Bytes])[] = [];
  const release = () => taken.forEach(([tally, key]) => tally.giveBack(key));
  for (const [index, { zone, most, tally }] of limits.entries()) {
    const key = keys[index];
    if (key === "") continue;
    const result = tally.take(key, most);
    if (result !== "taken") {
      release();
      return reject(exchange, conf, zone, result === "no memory");
    }
    taken.push([tally, key]);
  }
  if (taken.length === 0) return "next";
  verdict.set(exchange.main, "PASSED");
  exchange.main.request.hold({ release });
  return "next";
}

function reject({ request, main }: Exchange, conf: LimitConf, { name }: KeyedZone, isFull: boolean): Outcome {
  const isDryRun = conf.limit_conn_dry_run;
  if (isFull) request.log(LogLevel.Crit, `no memory in limit_conn_zone "${name}"`);
  else {
    const message = `limiting connections${isDryRun ? ", dry run," : ""} by zone "${name}"`;
    request.log(LOG_LEVELS[conf.limit_conn_log_level], message);
  }
  verdict.set(main, isDryRun ? "REJECTED_DRY_RUN" : "REJECTED");
  return isDryRun ? "next" : conf.limit_conn_status;
}

function handlerFor(conf: LimitConf, { zones }: Worker): Handler {
  const limits = conf.limit_conn.map(({ zoneName, most }) => ({
    zone: conf.limit_conn_zone.get(zoneName)!,
    most,
    tally: new Tally(zones[zoneName]),
  }));
  return (exchange) => (verdict.get(exchange.main) ? "next" : judge(exchange, conf, limits));
}

export const limitConn = defineModule({
  name: "Concurrent requests",
  summary:
    "Rejects a request while too many others of its key are under way, in all workers together. " +
    "A full zone rejects new keys. The requests of a worker that dies stop counting.",
  directives,
  variables: {
    limit_conn_status: {
      summary: "`PASSED`, `REJECTED` or `REJECTED_DRY_RUN`.",
      volatile: true,
      get: (exchange) => verdict.get(exchange.main),
    },
  },
  phases: {
    preaccess: (conf, worker) => (conf.limit_conn.length > 0 ? handlerFor(conf, worker) : undefined),
  },
  afterThread(conf, zones, threadId) {
    for (const name of conf.limit_conn_zone.keys()) new Tally(zones[name], threadId).giveBackAll();
  },
});
