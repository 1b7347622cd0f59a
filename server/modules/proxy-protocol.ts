import { LogLevel } from "../../runtime/request/log.js";
import { type Bytes, bytesFromBuffer } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import type { ProxyHeader } from "../core/transport.js";
import type { Variable } from "../core/variables.js";

const SSL = 0x20;
/** The flags and the result of the verification, before the fields within. */
const SSL_HEAD = 5;

const TYPES = new Map(Object.entries({ alpn: 0x01, authority: 0x02, unique_id: 0x05, ssl: SSL, netns: 0x30 }));
const SSL_TYPES = new Map(Object.entries({ version: 0x21, cn: 0x22, cipher: 0x23, sig_alg: 0x24, key_alg: 0x25 }));

/** Each field is a type, a length of two bytes, and a value. */
function findField(fields: Buffer, type: number): Buffer | undefined {
  for (let at = 0; at + 3 <= fields.length;) {
    const end = at + 3 + fields.readUInt16BE(at + 1);
    if (fields[at] === type && end <= fields.length) return fields.subarray(at + 3, end);
    at = end;
  }
  return undefined;
}

function namedField({ request }: Exchange, fields: Buffer, name: Bytes, types: typeof TYPES): Bytes | undefined {
  const type = /^0x[\da-f]+$/.test(name) ? Number(name) : types.get(name);
  if (type === undefined) return void request.log(LogLevel.Error, `unknown PROXY protocol TLV "${name}"`);
  const value = findField(fields, type);
  return value && bytesFromBuffer(value);
}

function fieldValue(exchange: Exchange, _: unknown, name: Bytes): Bytes | undefined {
  const fields = exchange.client.endpoints.proxyHeader?.fields;
  if (!fields) return undefined;
  if (!name.startsWith("ssl_")) return namedField(exchange, fields, name, TYPES);
  const ssl = findField(fields, SSL);
  if (!ssl || ssl.length < SSL_HEAD) return undefined;
  if (name === "ssl_verify") return `${ssl.readUInt32BE(1)}`;
  return namedField(exchange, ssl.subarray(SSL_HEAD), name.slice("ssl_".length), SSL_TYPES);
}

const ofHeader = (summary: string, name: Exclude<keyof ProxyHeader, "fields">): Variable<unknown> => ({
  summary,
  get: ({ client: { endpoints } }) => endpoints.proxyHeader && `${endpoints.proxyHeader[name] || ""}`,
});

export const proxyProtocol = defineModule({
  name: "PROXY protocol",
  summary: "What a proxy in front says of the client, on `listen ... proxy_protocol`.",
  directives: {},
  variables: {
    proxy_protocol_addr: ofHeader("The client's address.", "remoteAddress"),
    proxy_protocol_port: ofHeader("Its port.", "remotePort"),
    proxy_protocol_server_addr: ofHeader("The address that it reached.", "localAddress"),
    proxy_protocol_server_port: ofHeader("The port that it reached.", "localPort"),
    "proxy_protocol_tlv_*": {
      summary: "A field of version 2, by its name or as in `0x01`; `ssl_` goes before one about TLS.",
      get: fieldValue,
    },
  },
});
