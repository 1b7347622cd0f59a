import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { hostOf, serverName } from "../variables/built-in.js";

/** nginx's own redirects to a path name the scheme, the host and the port, as `absolute_redirect` says. */
export function absoluteLocation(exchange: Exchange, url: Bytes): Bytes {
  const { settings, client } = exchange;
  if (url[0] !== "/" || !settings.absolute_redirect) return url;
  const { tls, localAddress, localPort } = client.endpoints;
  const address = localAddress.includes(":") ? `[${localAddress}]` : localAddress;
  const host = settings.server_name_in_redirect ? serverName(exchange) : (hostOf(exchange) ?? address);
  const showsPort = settings.port_in_redirect && localPort !== undefined && localPort !== (tls ? 443 : 80);
  return `${tls ? "https" : "http"}://${host}${showsPort ? `:${localPort}` : ""}${url}`;
}
