import { failure } from "../../ngx/socket/held-socket.js";
import { socketTable } from "../../ngx/socket/socket-table.js";
import { TcpSocket } from "../../ngx/socket/tcp-socket.js";
import { tcpMetatableOf } from "../../ngx/socket/tcp.js";
import type { Runtime } from "../../request/runtime.js";
import { andThen, assertCanBlock, type Bytes, checkTable, isTruthy, LuaTable } from "../../vm/index.js";
import { type LuaValue, NONE, type Results, Userdata } from "../../vm/index.js";
import { countArguments, encodeCommand, type Reply } from "./codec.js";
import { Exchange, MessageExchange, PipelineExchange, SubscriptionExchange } from "./exchange.js";
import { ReplyStream } from "./reply-stream.js";
import { Subscriptions } from "./subscriptions.js";

/** What a command does to its connection, beyond getting one reply. */
export type Effect = "blocks" | "begins transaction" | "ends transaction" | "streams" | undefined;

const EFFECTS = new Map<string, Effect>([
  ["blpop", "blocks"],
  ["brpop", "blocks"],
  ["multi", "begins transaction"],
  ["exec", "ends transaction"],
  ["discard", "ends transaction"],
  ["reset", "ends transaction"],
  ["monitor", "streams"],
  ["ssubscribe", "streams"],
  // They come this way only when they are not spelt in lower case.
  ["subscribe", "streams"],
  ["psubscribe", "streams"],
]);

export const effectOf = (command: Bytes): Effect => EFFECTS.get(command.toLowerCase());

interface Pipeline {
  request: Bytes;
  readonly effects: Effect[];
}

/** The state behind one resty.redis object, which is one connection. */
export class Client {
  readonly socket: TcpSocket;
  readonly cosocket: LuaTable;
  /** Libraries use its `_sock` and `_subscribed`; they set the latter to call `read_reply` after MONITOR. */
  readonly object: LuaTable;
  stream = new ReplyStream();
  /** Requests that were sent, and whose replies Lua has not had. */
  unanswered = 0;
  pipeline: Pipeline | undefined = undefined;
  /** That of a Redis module, for the next command. */
  prefix: Bytes | undefined = undefined;
  private inTransaction = false;
  private isFresh = true;

  constructor(runtime: Runtime, metatable: LuaTable) {
    this.socket = new TcpSocket(runtime);
    this.cosocket = socketTable(this.socket, tcpMetatableOf(runtime));
    this.object = new LuaTable();
    this.object.set("_sock", this.cosocket);
    this.object.set("_subscribed", false);
    this.object.set("_client", new Userdata(this));
    this.object.setMetatable(metatable);
  }

  get isSubscribed(): boolean {
    return isTruthy(this.object.get("_subscribed"));
  }

  /** For a new connection. */
  reset(): void {
    if (this.isFresh) return;
    this.isFresh = true;
    this.stream = new ReplyStream();
    this.unanswered = 0;
    this.inTransaction = false;
    this.object.set("_subscribed", false);
  }

  command(name: Bytes, effect: Effect, args: readonly LuaValue[]): Results {
    const { prefix } = this;
    this.prefix = undefined;
    if (prefix !== undefined) return this.command(`${prefix}.${name}`, undefined, args);
    const request = encodeCommand(name, args);
    if (this.enqueue(request, effect)) return NONE;
    this.apply(effect);
    return this.exchange(request, new Exchange(this, effect === "blocks" || this.stream.subscriptions !== undefined));
  }

  /** One of SUBSCRIBE, PSUBSCRIBE, UNSUBSCRIBE and PUNSUBSCRIBE. */
  changeSubscriptions(name: Bytes, args: readonly LuaValue[]): Results {
    if (name.endsWith("unsubscribe") && !this.isSubscribed) return failure("not subscribed");
    this.isFresh = false;
    this.object.set("_subscribed", true);
    const subscriptions = (this.stream.subscriptions ??= new Subscriptions());
    const request = encodeCommand(name, args);
    if (this.enqueue(request, undefined)) return [undefined, undefined];
    const count = subscriptions.confirmationsFor(name, countArguments(args));
    return this.exchange(request, new SubscriptionExchange(this, true, count));
  }

  readReply(): Results {
    return this.isSubscribed ? this.read(new MessageExchange(this, true)) : failure("not subscribed");
  }

  commitPipeline(): Results {
    const { pipeline } = this;
    if (pipeline === undefined) return failure("no pipeline");
    this.pipeline = undefined;
    for (const effect of pipeline.effects) this.apply(effect);
    return this.exchange(pipeline.request, new PipelineExchange(this, false, pipeline.effects.length));
  }

  /** Sends at once, even while a pipeline is being built. */
  exchange(request: Bytes, exchange: Exchange): Results {
    const refusal = this.socket.refuseWrite();
    if (refusal !== undefined) return refusal;
    assertCanBlock();
    this.isFresh = false;
    this.unanswered++;
    const sent = this.socket.sendRequest(request);
    if (typeof sent === "number") return this.read(exchange);
    return andThen(sent, (results) => (typeof results === "number" ? this.read(exchange) : results));
  }

  /** Follows the subscriptions through a reply that Lua is about to get. */
  noted(reply: Reply): Reply {
    if (this.stream.subscriptions?.note(reply)) {
      this.stream.subscriptions = undefined;
      this.object.set("_subscribed", false);
    }
    return reply;
  }

  /** What Lua gets in place of `set_keepalive`, if the next user would not find the connection as good as new. */
  refuseKeepAlive(): Results | undefined {
    if (this.isSubscribed) return failure("subscribed state");
    const refusal = this.socket.refuseKeepAlive();
    if (refusal !== undefined) return refusal;
    if (this.inTransaction) return failure("in transaction");
    if (this.stream.replies.length > 0) return failure("unread data in buffer");
    return this.unanswered === 0 && this.stream.atLineEnd ? undefined : this.socket.closeAsDubious();
  }

  private read(exchange: Exchange): Results {
    return this.socket.refuseRead(true) ?? this.socket.receive(exchange);
  }

  private enqueue(request: Bytes, effect: Effect): boolean {
    const { pipeline } = this;
    if (pipeline === undefined) return false;
    pipeline.request += request;
    pipeline.effects.push(effect);
    return true;
  }

  private apply(effect: Effect): void {
    if (effect === undefined) return;
    this.isFresh = false;
    if (effect === "streams") this.unanswered = Infinity;
    else if (effect !== "blocks") this.inTransaction = effect === "begins transaction";
  }
}

export function clientOf(self: LuaValue): Client | undefined {
  const handle = checkTable(self, 1).get("_client");
  return handle instanceof Userdata && handle.data instanceof Client ? handle.data : undefined;
}
