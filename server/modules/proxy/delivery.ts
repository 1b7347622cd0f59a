// What becomes of the answer that a transfer has settled for.

import { HeaderList } from "../../../runtime/request/header-list.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import type { Recorder } from "../cache/pending-file.js";
import type { Range } from "../range.js";
import { isBuffered, obeyAccelHeaders } from "./accel.js";
import { decoderFor } from "./answer-body.js";
import type { AnswerHead } from "./answer-head.js";
import { sendEntry } from "./cached.js";
import type { Call } from "./call.js";
import { Relay } from "./relay.js";
import type { ProxyRequest } from "./request.js";
import { accelRedirectFor, interceptionFor, offerAnswerRanges, passHead } from "./response.js";
import { storeFor } from "./store.js";
import { Tunnel } from "./tunnel.js";

export interface Answer {
  readonly call: Call;
  readonly head: AnswerHead;
  /** What came together with the head. */
  readonly rest: Buffer;
  /** Lets the upstream go. `isClean` when nothing of the answer is missing, and nothing has followed it. */
  release(isClean: boolean): void;
}

export type Delivery = Relay | Tunnel;

const NOTHING: Range = { start: 0, end: 0 };

/** Sends the head, and gives what is to take the body; or comes to an outcome that needs no body. */
export function deliver(request: ProxyRequest, { call, head, rest, release }: Answer): Delivery | Outcome {
  const { exchange, conf, lookup } = request;
  const { output } = exchange;
  const { status, headers } = head;
  const decoder = decoderFor(head, request.method);
  const leaveBody = () => release(decoder.isComplete && rest.length === 0);

  const entry = status === 304 ? lookup?.revalidate(headers) : lookup?.staleFor(`http_${status}`);
  if (entry) {
    leaveBody();
    return sendEntry(exchange, conf, entry);
  }
  lookup?.weigh(headers);
  const buffers = isBuffered(conf, headers);
  const interception = interceptionFor(exchange, conf, head);
  const diversion = interception ?? accelRedirectFor(exchange, conf, headers);
  obeyAccelHeaders(exchange, conf, headers, buffers || diversion !== undefined);
  if (interception) lookup?.noteError(status);
  if (diversion) {
    leaveBody();
    return diversion(exchange);
  }

  const isCached = lookup?.isCacheable ?? false;
  // A body that streams past can be cut only in order, and nginx takes just one range of it.
  const offer = offerAnswerRanges(exchange, conf, headers, { isCached, maxParts: 1 });
  if (conf.proxy_pass_trailers && head.isChunked) output.trailers = new HeaderList();
  const reachesClient = passHead(exchange, conf, head, { isCached });
  if (!output.hasStarted) return abort(exchange);
  const recorder = recorderFor(request, head, buffers);
  if (!reachesClient && !recorder) return abort(exchange);
  if (status === 101 && exchange.request.headers.has("Upgrade")) return new Tunnel(request, call);
  const { headerOnly } = exchange.request.response;
  if (headerOnly && !recorder) {
    leaveBody();
    return output.end() ? "done" : abort(exchange);
  }
  const range = headerOnly ? NOTHING : (offer?.parts[0] as Range | undefined);
  return new Relay(request, call, { decoder, buffers, isChunked: head.isChunked, range, recorder, release });
}

/** As in nginx, only a buffered answer is kept. */
function recorderFor(request: ProxyRequest, head: AnswerHead, buffers: boolean): Recorder | undefined {
  const { lookup } = request;
  const recorder = buffers && head.status !== 101 ? (lookup?.record(head) ?? storeFor(request, head)) : undefined;
  if (!recorder) lookup?.forgo();
  return recorder;
}
