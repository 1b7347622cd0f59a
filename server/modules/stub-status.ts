import { totalOf } from "../core/connection-counts.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";

const active = ({ worker }: Exchange): number => totalOf(worker.counts, "connections");
const writing = ({ worker }: Exchange): number => totalOf(worker.counts, "requests");
const reading = ({ worker }: Exchange): number => worker.countUnfinishedHeads?.() ?? 0;

/** One HTTP/2 connection may carry many requests. */
const waiting = (exchange: Exchange): number => Math.max(active(exchange) - writing(exchange) - reading(exchange), 0);

const count = (summary: string, of: (exchange: Exchange) => number) => ({
  summary,
  volatile: true,
  get: (exchange: Exchange) => `${of(exchange)}`,
});

export const stubStatus = defineModule({
  name: "Status",
  summary:
    "Counts over all workers. In the plugin, a connection counts from its first request to the site. " +
    "The `stub_status` directive is not built.",
  directives: {},
  variables: {
    connections_active: count("The open connections of clients.", active),
    connections_writing: count("The requests that are under way.", writing),
    connections_reading: count("The connections that have sent part of a head, on this worker alone.", reading),
    connections_waiting: count("All other connections.", waiting),
  },
});
