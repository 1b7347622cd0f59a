import { isIP } from "node:net";
import type { Readable } from "node:stream";
import { type Resolution, resolveHost } from "../../../runtime/ngx/socket/network/resolver.js";
import { memoryBody, type RequestBody } from "../../../runtime/request/body.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import type { Outcome } from "../../core/handler.js";
import { expand } from "../../core/variables.js";
import { Balancer } from "../upstream/balancer.js";
import { balancerNamed } from "../upstream/index.js";
import type { ProxyConf } from "./directives.js";
import { proxyTargets, upstreamHeaders, upstreamTarget } from "./request-head.js";
import { Transfer } from "./transfer.js";
import { parseProxyUrl, type ProxyUrl } from "./url.js";

export function serveProxy(exchange: Exchange, conf: ProxyConf): Outcome {
  const url = parseProxyUrl(expand(exchange, conf.proxy_pass.url));
  if (typeof url === "string") {
    exchange.request.log(LogLevel.Error, url);
    return 500;
  }
  const { address, authority, isSecure } = url;
  const host = "path" in address ? "localhost" : authority.replace(isSecure ? /:443$/ : /:80$/, "");
  proxyTargets.set(exchange, { host, port: "path" in address ? "" : `${address.port}` });
  const stream = unbufferedBody(exchange, conf);
  const proceed = () => findServers(exchange, conf, url, (balancer) => send(exchange, conf, url, balancer, stream));
  return stream ? proceed() : exchange.withBody(proceed);
}

/** With `proxy_request_buffering off`, a body of known length goes on as it arrives. */
function unbufferedBody({ request, client, kind }: Exchange, conf: ProxyConf): Readable | undefined {
  const passesBody = conf.proxy_pass_request_body && conf.proxy_set_body === undefined;
  const isUnread = kind === "main" && request.bodyState === "unread";
  if (conf.proxy_request_buffering || !passesBody || !isUnread) return undefined;
  const stream = client.bodyStream();
  if (typeof stream === "string") return undefined;
  request.bodyState = "streamed";
  return stream;
}

function findServers(exchange: Exchange, conf: ProxyConf, url: ProxyUrl, use: (servers: Balancer) => Outcome): Outcome {
  const { address } = url;
  const upstream = balancerNamed(exchange.worker, url.authority);
  if (upstream) return use(upstream);
  // A name that is written out is left to the system, as nginx leaves it when it starts.
  const isWrittenOut = typeof conf.proxy_pass.url === "string";
  if ("path" in address || isIP(address.host) || isWrittenOut) return use(Balancer.of(address));
  const useResolved = (resolution: Resolution): Outcome => {
    if (resolution.error === undefined) return use(Balancer.of({ host: resolution.ip, port: address.port }));
    exchange.request.log(LogLevel.Error, resolution.error);
    return 502;
  };
  return exchange.wait((resume) =>
    resolveHost(exchange.request, address.host, (resolution) => resume(() => useResolved(resolution))),
  );
}

function send(exchange: Exchange, conf: ProxyConf, url: ProxyUrl, balancer: Balancer, stream?: Readable): Outcome {
  const { request, client } = exchange;
  const body = stream ? undefined : bufferedBody(exchange, conf);
  const length = stream ? /\ncontent-length: *(\d+)/i.exec(client.rawHeader())?.[1] : body?.size.toString();
  const outgoing = {
    method: conf.proxy_method === undefined ? request.method : expand(exchange, conf.proxy_method),
    target: upstreamTarget(exchange, conf.proxy_pass, url),
    headers: upstreamHeaders(exchange, conf, length),
    tlsName: url.isSecure ? tlsNameFor(exchange, conf) : undefined,
  };
  if (!conf.proxy_ignore_client_abort) {
    exchange.watchClient(() => {
      request.log(LogLevel.Info, "client prematurely closed connection, so upstream connection is closed too");
      exchange.clientLeft();
    });
  }
  return exchange.wait((resume) => {
    const transfer = new Transfer(exchange, conf, balancer, outgoing, stream ?? body, resume);
    resume(() => transfer.start());
    return () => transfer.stop();
  });
}

function tlsNameFor(exchange: Exchange, { proxy_ssl_name: template }: ProxyConf): Bytes {
  const name = template === undefined ? (proxyTargets.get(exchange)?.host ?? "") : expand(exchange, template);
  return name.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
}

function bufferedBody(exchange: Exchange, conf: ProxyConf): RequestBody | undefined {
  if (conf.proxy_set_body !== undefined) return memoryBody(expand(exchange, conf.proxy_set_body));
  return conf.proxy_pass_request_body ? exchange.request.body : undefined;
}
