import { failure } from "../../ngx/socket/held-socket.js";
import type { Reader } from "../../ngx/socket/input/inbox.js";
import { type Bytes, LuaTable, type Results } from "../../vm/index.js";
import type { Client } from "./client.js";
import { ErrorReply, listItem } from "./codec.js";

/** One wait for Redis. As it stands, that for the reply to one command. */
export class Exchange implements Reader {
  readonly readsToEnd = false;

  constructor(
    protected readonly client: Client,
    private readonly survivesTimeout: boolean,
    protected readonly count = 1,
  ) {}

  get complete(): boolean {
    const { stream } = this.client;
    return stream.error !== undefined || (this.isAnswered && (stream.atLineEnd || stream.subscriptions !== undefined));
  }

  consume(chunk: Buffer, start: number): number {
    this.client.stream.write(start === 0 ? chunk : chunk.subarray(start));
    return chunk.length;
  }

  results(socketError: Bytes | undefined): Results {
    const { socket, stream } = this.client;
    const error = stream.error ?? socketError;
    if (error === undefined) return this.answer();
    // A reply that came late would be taken for that of the next command.
    if (stream.error !== undefined || (error === "timeout" && !this.survivesTimeout)) socket.release();
    return failure(error);
  }

  protected get isAnswered(): boolean {
    return this.client.stream.replies.length >= this.count;
  }

  protected answer(): Results {
    this.client.unanswered--;
    return this.nextReply();
  }

  protected nextReply(): Results {
    const reply = this.client.noted(this.client.stream.replies.shift()!);
    return reply instanceof ErrorReply ? [false, reply.message] : [reply, undefined];
  }

  protected allReplies(): LuaTable {
    const { client } = this;
    client.unanswered--;
    return LuaTable.fromList(client.stream.replies.splice(0, this.count).map((reply) => listItem(client.noted(reply))));
  }
}

export class PipelineExchange extends Exchange {
  protected override answer(): Results {
    return this.allReplies();
  }
}

/** SUBSCRIBE and its kin get a confirmation for each name, or else one error. */
export class SubscriptionExchange extends Exchange {
  protected override get isAnswered(): boolean {
    return super.isAnswered || this.client.stream.replies[0] instanceof ErrorReply;
  }

  protected override answer(): Results {
    const [first] = this.client.stream.replies;
    if (this.count > 1 && !(first instanceof ErrorReply)) return this.allReplies();
    super.answer();
    return first instanceof ErrorReply ? failure(first.message) : first;
  }
}

/** `read_reply`, which has sent nothing. */
export class MessageExchange extends Exchange {
  protected override get isAnswered(): boolean {
    return super.isAnswered || !!this.client.stream.subscriptions?.messages.length;
  }

  protected override answer(): Results {
    const { replies, subscriptions } = this.client.stream;
    return replies.length > 0 ? this.nextReply() : [subscriptions!.messages.shift(), undefined];
  }
}
