import type { IncomingMessage } from "node:http";

const LOOPBACK = /^(127\.|::ffff:127\.|::1$)/;
/** Any port, since a tunnel may end at another. */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const FORWARDED = /forwarded|^via$|^x-real-ip$|(client|connecting)-ip$/;

/** Why a request may not see the page, if it may not. */
export function refusalOf({ socket, headers, httpVersion }: IncomingMessage): string | undefined {
  if (!LOOPBACK.test(socket.remoteAddress ?? "")) return "The timeline answers only clients on a loopback address.";
  // A web page can point a name of its own at 127.0.0.1, and read what that name serves.
  if (!OWN_HOST.test(headers.host ?? "")) return "The timeline answers only at localhost, 127.0.0.1 and [::1].";
  // nginx adds no header by default, but speaks HTTP/1.0, as no browser does.
  const isForwarded = httpVersion === "1.0" || Object.keys(headers).some((name) => FORWARDED.test(name));
  return isForwarded ? "The timeline answers no request that a proxy has forwarded." : undefined;
}
