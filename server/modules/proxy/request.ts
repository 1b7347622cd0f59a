import type { Readable } from "node:stream";
import { memoryBody, type RequestBody } from "../../../runtime/request/body.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Timeouts } from "../../../runtime/request/upstreams.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Template } from "../../config/template.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import { expand } from "../../core/variables.js";
import type { Lookup } from "../cache/lookup.js";
import { type LocalAddress, parseLocalAddress } from "../upstream/connection.js";
import type { Steerable } from "../upstream/course.js";
import type { ProxyConf } from "./directives.js";
import { upstreamHeaders, upstreamTarget } from "./request-head.js";
import type { ProxyUrl } from "./url.js";

/** A client's body that goes on as it arrives, and so can be sent only once. */
export interface StreamedBody {
  readonly stream: Readable;
  /** Undefined for one that is sent in chunks. */
  readonly size: number | undefined;
}

/** What a call needs of a request, in any protocol. */
export type Outgoing = Pick<ProxyRequest, "exchange" | "resume" | "head" | "body" | "timeouts" | "local">;

/** What is to be asked of an upstream, and for whom. It is the same for each try, unless a hook changes it. */
export class ProxyRequest implements Steerable {
  /** Every callback goes on through this, which restores the request's async context. It is set as the wait begins. */
  resume!: Resume;
  method: Bytes = "";
  target: Bytes = "";
  /** As it is sent, with its empty line. */
  head: Bytes = "";
  body: RequestBody | StreamedBody | undefined = undefined;
  timeouts: Timeouts;
  isSecure: boolean;
  local: LocalAddress | undefined;

  constructor(
    readonly exchange: Exchange,
    readonly conf: ProxyConf,
    readonly url: ProxyUrl,
    private readonly streamed: StreamedBody | undefined,
    readonly lookup: Lookup | undefined,
  ) {
    this.timeouts = {
      connect: conf.proxy_connect_timeout,
      send: conf.proxy_send_timeout,
      read: conf.proxy_read_timeout,
    };
    this.isSecure = url.isSecure;
    this.local = localAddressFor(exchange, conf.proxy_bind);
    this.compose();
  }

  compose(): void {
    const { exchange, conf } = this;
    const body = (this.body = this.streamed ?? bufferedBody(exchange, conf));
    // A variable must not end the request line.
    this.method = this.methodToSend().replace(/[\0- \x7f]/g, (byte) => encodeURIComponent(byte));
    this.target = upstreamTarget(exchange, conf.proxy_pass, this.url);
    let head = `${this.method} ${this.target} HTTP/${conf.proxy_http_version}\r\n`;
    upstreamHeaders(exchange, conf, body && `${body.size ?? "chunked"}`, this.lookup).forEach((value, name) => {
      head += `${name}: ${value}\r\n`;
    });
    this.head = `${head}\r\n`;
  }

  private methodToSend(): Bytes {
    const { exchange, conf } = this;
    const { method } = exchange.request;
    if (method === "HEAD" && this.lookup && conf.proxy_cache_convert_head) return "GET";
    return conf.proxy_method === undefined ? method : expand(exchange, conf.proxy_method);
  }
}

function bufferedBody(exchange: Exchange, conf: ProxyConf): RequestBody | undefined {
  if (conf.proxy_set_body !== undefined) return memoryBody(expand(exchange, conf.proxy_set_body));
  return conf.proxy_pass_request_body ? exchange.request.body : undefined;
}

export function localAddressFor(exchange: Exchange, template: Template | undefined): LocalAddress | undefined {
  const text = template && expand(exchange, template);
  if (!text) return undefined;
  const local = parseLocalAddress(text);
  if (!local) exchange.request.log(LogLevel.Error, `invalid local address "${text}"`);
  return local;
}
