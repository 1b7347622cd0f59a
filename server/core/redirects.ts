// Sending a request elsewhere: within the site, or through its client.

import { escapeUri } from "../../runtime/codec/uri.js";
import { LogLevel } from "../../runtime/request/log.js";
import { type Query, querySuffix } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { escapePath } from "./escapes.js";
import type { Exchange } from "./exchange.js";
import { type Outcome, rankBefore } from "./handler.js";
import { enterLocation } from "./phases.js";
import { emptySlotsAtRedirect } from "./state.js";

/** Counts a change of URI. False, and logged, when there have been too many. */
function mayChangeUri(exchange: Exchange, action: Bytes): boolean {
  exchange.request.isInternal = true;
  if (exchange.uriChangesLeft-- > 0) return true;
  exchange.request.log(LogLevel.Error, `rewrite or internal redirection cycle while ${action}`);
  return false;
}

/** Ends the rewrite phase: if the URI has changed, goes back to find its location. */
export function followRewrite(exchange: Exchange): Outcome {
  if (!exchange.request.needsLocation) return "next";
  if (!mayChangeUri(exchange, `processing "${exchange.request.uri}"`)) return 500;
  exchange.rank = rankBefore("findLocation");
  return "next";
}

/** An internal redirect. `@name` names a location, and leaves the URI and the arguments as they are. */
export function redirectInternally(exchange: Exchange, uri: Bytes, args?: Query): Outcome {
  const { request } = exchange;
  const isNamed = uri[0] === "@";
  exchange.interrupt();
  const action = isNamed ? "redirect to named location" : "internally redirecting to";
  if (!mayChangeUri(exchange, `${action} "${uri}"`)) return 500;
  request.clearContext();
  emptySlotsAtRedirect(exchange);
  if (request.response.heldBack) exchange.output.reset();
  if (isNamed) return enterNamedLocation(exchange, uri);
  request.uri = uri;
  request.args = args;
  request.targetChanged = request.fitsLocation = true;
  exchange.location = undefined;
  exchange.use(exchange.server);
  exchange.rank = rankBefore("serverRewrite");
  return "next";
}

function enterNamedLocation(exchange: Exchange, name: Bytes): Outcome {
  const location = exchange.server.locations.find(({ match }) => match.kind === "named" && match.path === name);
  if (!location) {
    exchange.request.log(LogLevel.Error, `could not find named location "${name}"`);
    return 500;
  }
  enterLocation(exchange, location);
  exchange.rank = rankBefore("rewrite");
  return "next";
}

export function redirectClient(exchange: Exchange, status: number, url: Bytes): Outcome {
  exchange.output.ownRedirect = escapeUri(url, "headerValue");
  exchange.request.response.headers.set("Location", exchange.output.ownRedirect);
  return status;
}

/** Sends the client to the same URI with a final slash. */
export function redirectToFolder(exchange: Exchange): Outcome {
  const { uri, args } = exchange.request;
  const path = escapePath(`${exchange.client.mount}${uri}/`).replace(/^\/+/, "/");
  return redirectClient(exchange, 301, path + querySuffix(args));
}

/** The server's own redirects to a path name the scheme, the host and the port, as `absolute_redirect` says. */
export function absoluteUrl(exchange: Exchange, url: Bytes): Bytes {
  const { settings, client } = exchange;
  if (url[0] !== "/" || !settings.absolute_redirect) return url;
  const { tls, localAddress, localPort } = client.endpoints;
  const address = localAddress.includes(":") ? `[${localAddress}]` : localAddress;
  const host = settings.server_name_in_redirect ? exchange.serverName : (exchange.hostName ?? address);
  const showsPort = settings.port_in_redirect && localPort !== undefined && localPort !== (tls ? 443 : 80);
  return `${tls ? "https" : "http"}://${host}${showsPort ? `:${localPort}` : ""}${url}`;
}
