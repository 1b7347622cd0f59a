// A leaky bucket for each key. As in nginx, amounts are whole thousandths of a request.

import { LogLevel } from "../../../runtime/request/log.js";
import { Dictionary, type Update } from "../../../runtime/shared/dictionary.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { HTTP } from "../../config/scope.js";
import { list, scalar, table } from "../../config/setting.js";
import { between, flag, parameter } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { type Conf, defineModule } from "../../core/module.js";
import { pause } from "../../core/pause.js";
import { Slot } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import { checkZoneUse, type KeyedZone, keyFor, LOG_LEVELS, logLevelName, readKeyedZone } from "./zone.js";

const REQUEST = 1000;
const MAX_KEY_BYTES = 65535;
/** A bucket stays for this long, even if it is empty sooner. */
const MIN_LIFETIME = 60_000;

interface Zone extends KeyedZone {
  /** What leaks in a second. */
  readonly rate: number;
}

interface Limit {
  readonly zoneName: Bytes;
  /** A request is rejected if it would bring the excess above this. */
  readonly burst: number;
  /** It is delayed until the excess is down to this. */
  readonly delay: number;
}

const isCount = (text: Bytes): boolean => /^\d{1,15}$/.test(text) && Number(text) > 0;

function readRate(reading: Reading, arg: Bytes): number {
  const [, count = "", unit] = /^rate=(\d+)(?:r\/([sm]))?$/.exec(arg) ?? [];
  if (!isCount(count)) throw reading.mistake(`invalid rate "${arg}"`);
  return Math.floor((Number(count) * REQUEST) / (unit === "m" ? 60 : 1));
}

function readZone(reading: Reading, zones: Map<Bytes, Zone>): void {
  const args = reading.args.slice(1);
  const isRate = (arg: Bytes) => arg.startsWith("rate=");
  const rate =
    args
      .filter(isRate)
      .map((arg) => readRate(reading, arg))
      .at(-1) ?? REQUEST;
  const zone = readKeyedZone(
    reading,
    args.filter((arg) => !isRate(arg)),
    zones,
  );
  reading.sharedZone(zone.name, zone.size, { source: zone.keySource, user: "limit_req" });
  zones.set(zone.name, { ...zone, rate });
}

function readLimit(reading: Reading): Limit[] {
  const limit = { zoneName: "", burst: 0, delay: 0 };
  for (const arg of reading.args) {
    const [name, value] = parameter(arg);
    if (arg === "nodelay") limit.delay = Infinity;
    else if (arg.startsWith("zone=")) limit.zoneName = value;
    else if (name !== "burst" && name !== "delay") throw reading.mistake(`invalid parameter "${arg}"`);
    else if (isCount(value)) limit[name] = Number(value) * REQUEST;
    else throw reading.mistake(`invalid ${name} value "${arg}"`);
  }
  if (limit.zoneName === "") throw reading.mistake('"limit_req" must have "zone" parameter');
  checkZoneUse(reading, limit.zoneName);
  return [limit];
}

const directives = {
  limit_req_zone: table(
    "A key, a `zone=name:size` that the workers share, and a `rate` in `r/s` or `r/m`. An empty key is not limited.",
    { in: HTTP, args: [3, 3] },
    readZone,
  ),
  limit_req: list(
    "Applies a `zone`. A `burst` of requests may be early: they wait, except the first `delay` of them, or all with `nodelay`.",
    { args: [1, 3] },
    readLimit,
  ),
  limit_req_status: scalar("The status of a rejected request.", between(400, 599), 503),
  limit_req_log_level: scalar(
    "The level at which a rejection is logged. A delay is logged one lower.",
    logLevelName,
    "error",
  ),
  limit_req_dry_run: scalar("Counts and logs, but neither delays nor rejects.", flag, false),
};

type LimitConf = Conf<typeof directives>;

interface Bucket {
  /** How far the key was ahead of its rate at the time `last`. */
  readonly excess: number;
  readonly last: number;
}

/** Its first request brings it to 0. */
const NEW_BUCKET: Bucket = { excess: -REQUEST, last: 0 };

/** With 12 bytes, a key takes as much of the zone as in nginx. */
const packed = Buffer.alloc(12);

function pack({ excess, last }: Bucket): Bytes {
  packed.writeIntLE(excess, 0, 6);
  packed.writeIntLE(last, 6, 6);
  return packed.toString("latin1");
}

function unpack(value: Bytes): Bucket {
  packed.write(value, "latin1");
  return { excess: packed.readIntLE(0, 6), last: packed.readIntLE(6, 6) };
}

/** One limit, on its zone's buckets. */
class Limiter {
  private readonly buckets: Dictionary;

  constructor(
    readonly limit: Limit,
    readonly zone: Zone,
    { zones, clock }: Worker,
  ) {
    // The monotonic clock is the same in every thread.
    this.buckets = new Dictionary(zones[zone.name], {
      get now() {
        return Math.floor(clock.monotonic());
      },
    });
  }

  /**
   * The excess with one more request, which is counted if that is at most `countsUpTo`. Undefined if the key is new and
   * the zone has no room for it.
   */
  offer(key: Bytes, countsUpTo: number): number | undefined {
    let excess = 0;
    const hasRoom = this.buckets.update(key, (value, now) => {
      const bucket = value === undefined ? NEW_BUCKET : unpack(value as Bytes);
      // Another thread may have read the clock later, and taken the lock sooner.
      const last = Math.max(now, bucket.last);
      const leaked = Math.floor((this.zone.rate * (last - bucket.last)) / 1000);
      excess = Math.max(bucket.excess - leaked + REQUEST, 0);
      if (excess <= countsUpTo) return this.keep({ excess, last });
      return value === undefined ? this.keep(bucket) : undefined;
    });
    return hasRoom ? excess : undefined;
  }

  /** In milliseconds. */
  delayFor(excess: number): number {
    return Math.floor((Math.max(excess - this.limit.delay, 0) * 1000) / this.zone.rate);
  }

  /** A bucket may go once a request would find it empty. */
  private keep(bucket: Bucket): Update {
    const emptyAfter = Math.ceil(((bucket.excess + REQUEST) * 1000) / this.zone.rate);
    return { value: pack(bucket), ttl: Math.max(emptyAfter, MIN_LIFETIME) };
  }
}

/** On the main request, which is judged once, whatever redirects and subrequests follow. */
const verdict = new Slot<Bytes>();

interface Charge {
  readonly limiter: Limiter;
  readonly excess: number;
}

/** No limit counts a request that another rejects. So all but the last are only asked, and count it afterwards. */
function judge(exchange: Exchange, conf: LimitConf, limiters: readonly Limiter[]): Outcome {
  const asked: { limiter: Limiter; key: Bytes }[] = [];
  const charges: Charge[] = [];
  for (const limiter of limiters) {
    const key = keyFor(exchange, limiter.zone, MAX_KEY_BYTES);
    if (key === "") continue;
    const { burst } = limiter.limit;
    const isLast = limiter === limiters.at(-1);
    const excess = limiter.offer(key, isLast ? burst : -1);
    if (excess === undefined || excess > burst) return reject(exchange, conf, limiter.zone, excess);
    if (isLast) charges.push({ limiter, excess });
    else asked.unshift({ limiter, key });
  }
  for (const { limiter, key } of asked) charges.push({ limiter, excess: limiter.offer(key, Infinity) ?? 0 });
  return charges.length > 0 ? admit(exchange, conf, charges) : "next";
}

const inRequests = (excess: number): string => (excess / REQUEST).toFixed(3);

/** With no excess, the zone had no room. */
function reject(exchange: Exchange, conf: LimitConf, { name }: Zone, excess: number | undefined): Outcome {
  const isDryRun = conf.limit_req_dry_run;
  if (excess === undefined) {
    exchange.request.log(LogLevel.Alert, `could not allocate node in limit_req zone "${name}"`);
  } else {
    const message = `limiting requests${isDryRun ? ", dry run" : ""}, excess: ${inRequests(excess)} by zone "${name}"`;
    exchange.request.log(LOG_LEVELS[conf.limit_req_log_level], message);
  }
  verdict.set(exchange.main, isDryRun ? "REJECTED_DRY_RUN" : "REJECTED");
  return isDryRun ? "next" : conf.limit_req_status;
}

const delayOf = ({ limiter, excess }: Charge): number => limiter.delayFor(excess);

/** The longest of the limits' delays holds. */
function admit(exchange: Exchange, conf: LimitConf, charges: readonly Charge[]): Outcome {
  const longest = charges.reduce((one, other) => (delayOf(other) > delayOf(one) ? other : one));
  const delay = delayOf(longest);
  if (delay === 0) {
    verdict.set(exchange.main, "PASSED");
    return "next";
  }
  const isDryRun = conf.limit_req_dry_run;
  const cause = `excess: ${inRequests(longest.excess)}, by zone "${longest.limiter.zone.name}"`;
  const message = `delaying request${isDryRun ? ", dry run" : ""}, ${cause}`;
  exchange.request.log(Math.min(LOG_LEVELS[conf.limit_req_log_level] + 1, LogLevel.Info), message);
  verdict.set(exchange.main, isDryRun ? "DELAYED_DRY_RUN" : "DELAYED");
  return isDryRun ? "next" : pause(exchange, delay, "next");
}

function handlerFor(conf: LimitConf, worker: Worker): Handler {
  const limiters = conf.limit_req.map((limit) => new Limiter(limit, conf.limit_req_zone.get(limit.zoneName)!, worker));
  return (exchange) => (verdict.get(exchange.main) ? "next" : judge(exchange, conf, limiters));
}

export const limitReq = defineModule({
  name: "Rate of requests",
  summary:
    "Delays or rejects the requests of a key that come too fast. A full zone forgets its least recently used key. " +
    "A zone keeps its counts over a reload, which is refused if it changes the zone's key and not its size.",
  directives,
  variables: {
    limit_req_status: {
      summary: "`PASSED`, `DELAYED`, `REJECTED`, `DELAYED_DRY_RUN` or `REJECTED_DRY_RUN`.",
      volatile: true,
      get: (exchange) => verdict.get(exchange.main),
    },
  },
  phases: {
    preaccess: (conf, worker) => (conf.limit_req.length > 0 ? handlerFor(conf, worker) : undefined),
  },
});
