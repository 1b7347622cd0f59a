import { type Resolution, resolveHost } from "../../../runtime/ngx/socket/network/resolver.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { expand } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { type Lookup, lookups } from "../cache/lookup.js";
import { answers } from "../upstream/attempts.js";
import { Group, isLiteral } from "../upstream/group.js";
import { declareHost, findGroup } from "../upstream/groups.js";
import { updates, withCache } from "./cached.js";
import type { ProxyConf } from "./directives.js";
import { proxyTargets } from "./request-head.js";
import { ProxyRequest, type StreamedBody } from "./request.js";
import { clientContextOf } from "./tls.js";
import { Transfer } from "./transfer.js";
import { hasArrived } from "./upload.js";
import { hostOf, parseProxyUrl, type ProxyUrl } from "./url.js";

export function proxyHandler(conf: ProxyConf, worker: Worker): Handler {
  const { url: template } = conf.proxy_pass;
  const written = typeof template === "string" ? parseProxyUrl(template) : undefined;
  if (typeof written === "object") declareHost(worker, written.authority, written.address);
  // A file that cannot be loaded stops the start. Without any, nothing is worth the time yet.
  const hasFiles = conf.proxy_ssl_certificate ?? conf.proxy_ssl_trusted_certificate ?? conf.proxy_ssl_crl;
  if (hasFiles && (typeof written !== "object" || written.isSecure)) clientContextOf(worker, conf);
  return (exchange) =>
    updates.get(exchange)?.(exchange) ?? serve(exchange, conf, written ?? parseProxyUrl(expand(exchange, template)));
}

function serve(exchange: Exchange, conf: ProxyConf, url: ProxyUrl | Bytes): Outcome {
  if (typeof url === "string") {
    exchange.request.log(LogLevel.Error, url);
    return 500;
  }
  proxyTargets.set(exchange, { host: hostOf(url), port: "path" in url.address ? "" : `${url.address.port}` });
  lookups.set(exchange, undefined);
  answers.set(exchange, undefined);
  return withBody(exchange, conf, (body) =>
    withCache(exchange, conf, url, (fetcher, lookup) =>
      withGroup(fetcher, url, lookup, (group) => transfer(new ProxyRequest(fetcher, conf, url, body, lookup), group)),
    ),
  );
}

/** As in nginx, a small body that came whole with its head is buffered in any case, and so can be sent again. */
function withBody(exchange: Exchange, conf: ProxyConf, use: (body?: StreamedBody) => Outcome): Outcome {
  const useBuffered = () => exchange.withBody(() => use());
  const body = streamedBody(exchange, conf);
  if (!body) return useBuffered();
  const decide = (): Outcome => {
    const { stream } = body;
    if (hasArrived(stream) && stream.readableLength <= exchange.settings.client_body_buffer_size) return useBuffered();
    exchange.request.bodyState = "streamed";
    return use(body);
  };
  // By the next turn the head's packet has been parsed.
  return waitInContext(exchange, (resume) => void setImmediate(resume, decide));
}

/** With `proxy_request_buffering off`, a body goes on as it arrives. One of unknown length needs HTTP/1.1 for that. */
function streamedBody({ request, client, kind }: Exchange, conf: ProxyConf): StreamedBody | undefined {
  const passesBody = conf.proxy_pass_request_body && conf.proxy_set_body === undefined;
  const isUnread = kind === "main" && request.bodyState === "unread";
  if (conf.proxy_request_buffering || !passesBody || !isUnread) return undefined;
  const length = /\ncontent-length:[ \t]*(\d+)/i.exec(client.rawHeader())?.[1];
  if (length === undefined && conf.proxy_http_version === "1.0") return undefined;
  const stream = client.bodyStream({ evenIfChunked: true });
  if (typeof stream === "string") return undefined;
  return { stream, size: length === undefined ? undefined : Number(length) };
}

/** Lookups and connections serve many requests, so their callbacks do not come in this one's async context. */
export function waitInContext(exchange: Exchange, start: (resume: Resume) => Cancel | void): Outcome {
  const { request } = exchange;
  return exchange.wait((resume) => start((step) => request.asyncContext.runInAsyncScope(resume, undefined, step)));
}

/** A name that only variables give is left to the `resolver`, at each request. */
function withGroup(
  exchange: Exchange,
  { authority, address }: ProxyUrl,
  lookup: Lookup | undefined,
  use: (group: Group) => Outcome,
): Outcome {
  const group = findGroup(exchange.worker, authority, address);
  if (group) {
    const pending = group.prepare(exchange);
    return pending
      ? waitInContext(exchange, (resume) => void pending.then(() => resume(() => use(group))))
      : use(group);
  }
  if ("path" in address || isLiteral(address)) return use(Group.of(address));
  const useResolved = (resolution: Resolution): Outcome => {
    if (resolution.error !== undefined) {
      exchange.request.log(LogLevel.Error, resolution.error);
      lookup?.noteError(502);
      lookup?.unlock();
      return 502;
    }
    const addresses = resolution.addresses.map((host) => ({ host, port: address.port }));
    return use(Group.of(address, addresses));
  };
  return waitInContext(exchange, (resume) =>
    resolveHost(exchange.request, address.host, (resolution) => resume(() => useResolved(resolution))),
  );
}

function transfer(request: ProxyRequest, group: Group): Outcome {
  const { exchange, conf } = request;
  return waitInContext(exchange, (resume) => {
    request.resume = resume;
    const transfer = new Transfer(request, group);
    // An answer that is to be kept is worth having even if this client does not wait for it.
    const onLeft: Handler = () => (request.lookup?.isCacheable ? "wait" : clientLeft(exchange));
    if (!conf.proxy_ignore_client_abort && !conf.proxy_store) exchange.watchClient(() => resume(onLeft));
    resume(() => transfer.tryNextPeer());
    return () => transfer.stop();
  });
}

function clientLeft(exchange: Exchange): Outcome {
  exchange.request.log(LogLevel.Info, "client prematurely closed connection, so upstream connection is closed too");
  exchange.clientLeft();
  return "wait";
}
