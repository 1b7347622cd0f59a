// A plugin such as @fastify/websocket listens for upgrades, and so Node hands it every request that asks for one, with
// the socket already taken from the parser. It routes them through Fastify, and some turn out to be the site's.

import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Http1Client } from "../http1/client.js";

/** What came after the head of each such request, in the same packet. */
const rests = new WeakMap<IncomingMessage, Buffer>();

const note = (request: IncomingMessage, _socket: Duplex, rest: Buffer): void => void rests.set(request, rest);

export const isUpgrade = (request: IncomingMessage): boolean => rests.has(request);

/** With no parser, no other request can follow, and the rest of the packet is for a raw socket to read. */
export function adoptUpgrade({ incoming, endpoints }: Http1Client): void {
  const rest = rests.get(incoming.raw);
  if (!rest) return;
  incoming.response.shouldKeepAlive = false;
  if (rest.length > 0) endpoints.addLeftover(rest);
}

export function watchUpgrades(app: FastifyInstance): void {
  const { server } = app;
  // Alone, a listener would make Node hand over requests that nobody then serves.
  app.addHook("onReady", async () => {
    if (server.listenerCount("upgrade") > 0 && server.listenerCount("upgrade", note) === 0) {
      server.prependListener("upgrade", note);
    }
  });
  app.addHook("preClose", async () => void server.off("upgrade", note));
}
