// `keepalive_timeout`. Node's own is one for the whole server, but here the latest request's location decides.

import type { Settings } from "../../core/site/settings.js";
import type { Http1Connection } from "./connection.js";

/** For a site's own listener. Each read and write restarts the timer, so it is left running through a request. */
export function limitIdleTime({ socket }: Http1Connection, settings: Settings): void {
  const { idle } = settings.keepalive_timeout;
  // With 0, the head has announced a close, unless it was sent from another location.
  if (socket.timeout !== idle || idle === 0) socket.setTimeout(Math.max(idle, 1));
}

/** Handles the `timeout` event of a site's own listener. */
export function onTimeout(connection: Http1Connection, settings: Settings): void {
  const { socket } = connection;
  if (!connection.isIdle && !socket.writableEnded) socket.setTimeout(0);
  else if (socket.bytesRead > connection.readAtIdle) {
    // The next request has begun to arrive.
    connection.readAtIdle = socket.bytesRead;
    socket.setTimeout(settings.client_header_timeout);
  } else socket.destroy();
}
