import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, parseAddress } from "../../config/address.js";
import type { Template } from "../../config/template.js";

export interface ProxyPass {
  readonly url: Template;
  /** The path of its location, which the URL's own path replaces. */
  readonly locationPath: Bytes;
}

export interface ProxyUrl {
  readonly isSecure: boolean;
  readonly address: Address;
  /** The host and port as written, which may be an upstream's name. */
  readonly authority: Bytes;
  /** Undefined when the URL ends with its host. */
  readonly uri: Bytes | undefined;
}

/** As `$proxy_host` gives it. */
export const hostOf = ({ address, authority, isSecure }: ProxyUrl): Bytes =>
  "path" in address ? "localhost" : authority.replace(isSecure ? /:443$/ : /:80$/, "");

/** Gives a message if the text is no URL for `proxy_pass`. */
export function parseProxyUrl(url: Bytes): ProxyUrl | Bytes {
  const [, secure, socket, host, uri] = /^http(s?):\/\/(?:(unix:[^:]*):?|([^/?]*))(.*)$/is.exec(url) ?? [];
  if (secure === undefined) return `invalid URL prefix in "${url}"`;
  const address = parseAddress(socket ?? host, secure ? 443 : 80);
  if (!address) return `invalid host or port in upstream "${url}"`;
  return { isSecure: secure !== "", address, authority: socket ?? host, uri: uri.replace(/^\?/, "/?") || undefined };
}
