import { type HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";

/** The headers whose values nginx joins. Of any other, a variable has the first. */
const SEPARATORS = new Map([
  ["cookie", "; "],
  ["x_forwarded_for", ", "],
  ["cache_control", ", "],
  ["link", ", "],
]);

function header(headers: HeaderList | undefined, name: Bytes): Bytes | undefined {
  const values: Bytes[] = [];
  headers?.forEach((value, key) => {
    if (key.length === name.length && lowerCase(key).replaceAll("-", "_") === name) values.push(value);
  });
  const separator = SEPARATORS.get(name);
  return separator && values.length > 1 ? values.join(separator) : values[0];
}

/** The value of the first `name=value` among the pairs. Names match in any case. */
function pairValue(pairs: readonly Bytes[], name: Bytes, tidy = (text: Bytes) => text): Bytes | undefined {
  for (const pair of pairs) {
    const equals = pair.indexOf("=");
    if (equals >= 0 && lowerCase(tidy(pair.slice(0, equals))) === name) return pair.slice(equals + 1);
  }
  return undefined;
}

function cookie(pairs: readonly Bytes[], name: Bytes): Bytes | undefined {
  return pairValue(pairs, name, (text) => text.trim())?.replace(/^ +/, "");
}

const upstreamHeaders = ({ proxy }: Exchange): HeaderList | undefined => proxy?.attempts.at(-1)?.headers;

export const FAMILIES: Readonly<Record<string, (exchange: Exchange, name: Bytes) => Bytes | undefined>> = {
  arg: ({ request }, name) => pairValue(request.args?.split("&") ?? [], name),
  http: ({ request }, name) => header(request.headers, name),
  cookie: ({ request }, name) => cookie(request.headers.getAll("Cookie").join(";").split(";"), name),
  sent_http(exchange, name) {
    if (name === "connection") return exchange.transportHeaders()[0][1];
    return header(exchange.request.response.headers, name) ?? header(exchange.output.sentHeaders, name);
  },
  upstream_http: (exchange, name) => header(upstreamHeaders(exchange), name),
  upstream_cookie(exchange, name) {
    const lines = upstreamHeaders(exchange)?.getAll("Set-Cookie") ?? [];
    const pairs = lines.map((line) => line.split(";")[0]);
    return cookie(pairs, name);
  },
};
