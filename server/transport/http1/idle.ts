// `keepalive_timeout`. Node's own is one for the whole server, but here the latest request's location decides.

import type { ServerResponse } from "node:http";
import { KEEPALIVE_DEFAULTS } from "../../core/site/client-directives.js";
import type { Settings } from "../../core/site/settings.js";
import type { Http1Connection } from "./connection.js";

/** For a site's own listener. Each read and write restarts the timer, so it is left running through a request. */
export function limitIdleTime({ socket }: Http1Connection, settings: Settings): void {
  const { idle } = settings.keepalive_timeout ?? KEEPALIVE_DEFAULTS;
  // With 0, the head has announced a close, unless it was sent from another location.
  if (socket.timeout !== idle || idle === 0) socket.setTimeout(Math.max(idle, 1));
}

/** For an application's server, which sets its own timeout as the response finishes, unless another request waits. */
export function replaceIdleTime({ socket }: Http1Connection, response: ServerResponse, settings: Settings): void {
  const idle = settings.keepalive_timeout?.idle;
  if (idle === undefined) return;
  let before: number | undefined;
  response.prependOnceListener("finish", () => (before = socket.timeout));
  response.once("finish", () => {
    if (socket.timeout !== before) socket.setTimeout(idle);
  });
}

/** Handles the `timeout` event of a site's own listener. */
export function onTimeout(connection: Http1Connection, settings: Settings): void {
  const { socket, offsets, readAtTimeout } = connection;
  const used = Math.max(offsets?.latest.end ?? Infinity, readAtTimeout);
  if (!connection.isIdle && !socket.writableEnded) socket.setTimeout(0);
  else if (socket.bytesRead > used && !socket.writableEnded) {
    // The next request has begun to arrive.
    connection.readAtTimeout = socket.bytesRead;
    socket.setTimeout(settings.client_header_timeout);
  } else socket.destroy();
}
