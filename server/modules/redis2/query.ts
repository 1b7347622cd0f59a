import type { Timeouts } from "../../../runtime/request/upstreams.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import { expand } from "../../core/variables.js";
import { localAddressFor, type Outgoing } from "../proxy/request.js";
import type { LocalAddress } from "../upstream/connection.js";
import type { Steerable } from "../upstream/course.js";
import type { Redis2Conf } from "./directives.js";

const asCommand = (words: readonly Bytes[]): Bytes =>
  `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join("")}`;

/** The commands of one request. */
export class Query implements Outgoing, Steerable {
  resume!: Resume;
  /** All that is to be sent. */
  head: Bytes = "";
  readonly body = undefined;
  /** How many replies it gets. */
  count = 1;
  /** Why it cannot be sent. */
  flaw: Bytes | undefined = undefined;
  timeouts: Timeouts;
  isSecure = false;
  local: LocalAddress | undefined;

  constructor(
    readonly exchange: Exchange,
    readonly conf: Redis2Conf,
  ) {
    this.timeouts = {
      connect: conf.redis2_connect_timeout,
      send: conf.redis2_send_timeout,
      read: conf.redis2_read_timeout,
    };
    this.local = localAddressFor(exchange, conf.redis2_bind);
    this.compose();
  }

  compose(): void {
    const { exchange } = this;
    const { redis2_query: commands, redis2_literal_raw_query: literal, redis2_raw_query: raw } = this.conf;
    if (commands.length > 0) {
      this.head = commands.map((words) => asCommand(words.map((word) => expand(exchange, word)))).join("");
      this.count = commands.length;
    } else if (literal) this.head = literal;
    else if (raw) this.useRaw(expand(exchange, raw.text), expand(exchange, raw.count));
    else this.flaw = "no redis2 query specified or the query is empty";
  }

  private useRaw(text: Bytes, count: Bytes): void {
    this.head = text;
    this.count = Number(count);
    if (text === "") this.flaw = "the redis query is empty";
    else if (!/^0*[1-9]\d{0,14}$/.test(count)) {
      this.flaw = `the N argument to redis2_raw_queries is ${count === "" ? "empty" : "invalid"}`;
    }
  }
}
