import { command } from "../config/setting.js";
import { everOf, totalOf } from "../core/connection-counts.js";
import type { Exchange } from "../core/exchange.js";
import { respondWithText } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { claimContent } from "../core/site/location-directives.js";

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

function sendStatus(exchange: Exchange): Outcome {
  const { method, response } = exchange.request;
  if (method !== "GET" && method !== "HEAD") return 405;
  exchange.ignoreBody();
  const accepted = everOf(exchange.worker.counts, "connections");
  const lines = [
    `Active connections: ${active(exchange)} `,
    "server accepts handled requests",
    ` ${accepted} ${accepted} ${everOf(exchange.worker.counts, "requests")} `,
    `Reading: ${reading(exchange)} Writing: ${writing(exchange)} Waiting: ${waiting(exchange)} `,
  ];
  response.status = 200;
  response.headers.set("Content-Type", "text/plain");
  return respondWithText(exchange, `${lines.join("\n")}\n`);
}

export const stubStatus = defineModule({
  name: "Status",
  summary: "Counts over all workers. In the plugin, a connection counts from its first request to the site.",
  directives: {
    stub_status: command("Answers with the counts.", { in: ["server", "location"], args: [0, 1] }, ({ scope }) =>
      claimContent(scope, "stub_status"),
    ),
  },
  phases: { content: (conf) => (conf.content?.handler === "stub_status" ? sendStatus : undefined) },
  variables: {
    connections_active: count("The open connections of clients.", active),
    connections_writing: count("The requests that are under way.", writing),
    connections_reading: count("The connections that have sent part of a head, on this worker alone.", reading),
    connections_waiting: count("All other connections.", waiting),
  },
});
