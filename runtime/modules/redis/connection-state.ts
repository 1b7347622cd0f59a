import { type Bytes, LuaTable, type LuaValue } from "../../vm/index.js";
import { ErrorReply, type Reply } from "./codec.js";
import { ReplyStream } from "./reply-stream.js";

/** What a reply is, unless it simply answers a command. After a partial confirmation, its command gets more. */
export type ReplyKind = "message" | "confirmation" | "partial confirmation" | undefined;

type Topics = "channels" | "patterns" | "shardChannels";

/** A confirmation begins with the name of its command. */
const SUBSCRIPTION_COMMANDS = new Map<LuaValue, { topics: Topics; joins: boolean }>([
  ["subscribe", { topics: "channels", joins: true }],
  ["unsubscribe", { topics: "channels", joins: false }],
  ["psubscribe", { topics: "patterns", joins: true }],
  ["punsubscribe", { topics: "patterns", joins: false }],
  ["ssubscribe", { topics: "shardChannels", joins: true }],
  ["sunsubscribe", { topics: "shardChannels", joins: false }],
]);

const MESSAGE_KINDS = new Set<LuaValue>(["message", "pmessage", "smessage"]);
const MONITOR_LINE = /^\d+\.\d+ \[/;
const REQUEST_HEAD = /^\*(\d+)\r\n\$\d+\r\n([^\r]*)/;

interface SentCommand {
  /** In lower case. */
  readonly name: Bytes;
  /** For SUBSCRIBE and its kin: the arguments that are not yet confirmed. */
  unconfirmed: number;
}

/** Follows one connection through its commands and replies, to tell whether it is as good as new. */
export class ConnectionState {
  readonly stream = new ReplyStream();
  readonly channels = new Set<LuaValue>();
  readonly patterns = new Set<LuaValue>();
  readonly shardChannels = new Set<LuaValue>();
  inTransaction = false;
  /** Redis may send things unasked, until a RESET. */
  private isStreaming = false;
  private sent: SentCommand[] = [];
  private answered = 0;

  get isClean(): boolean {
    if (this.inTransaction || this.isStreaming || this.isSubscribed) return false;
    return this.sent.length === 0 && this.stream.isBetweenReplies;
  }

  private get isSubscribed(): boolean {
    return this.channels.size + this.patterns.size + this.shardChannels.size > 0;
  }

  noteRequest(request: Bytes): void {
    const head = REQUEST_HEAD.exec(request);
    this.sent.push({ name: head?.[2].toLowerCase() ?? "", unconfirmed: Number(head?.[1] ?? 1) - 1 });
  }

  /** For requests that the socket refused. */
  forgetRequests(count: number): void {
    this.sent.length = Math.max(this.answered, this.sent.length - count);
    this.dropAnswered();
  }

  /** `isListening` is the caller's word for a subscription that it may have made behind our back. */
  noteReply(reply: Reply, isListening: boolean): ReplyKind {
    const first = reply instanceof LuaTable ? reply.get(1) : undefined;
    const command: SentCommand | undefined = this.sent[this.answered];
    const listens = isListening || this.isSubscribed;
    if (listens && MESSAGE_KINDS.has(first)) return "message";
    if (this.isStreaming && typeof reply === "string" && MONITOR_LINE.test(reply)) return "message";
    if (SUBSCRIPTION_COMMANDS.has(first) && (listens || command?.name === first)) {
      return this.noteConfirmation(reply as LuaTable, command);
    }
    if (command !== undefined) this.noteAnswer(command.name, reply);
    return undefined;
  }

  private noteConfirmation({ array: [name, topic] }: LuaTable, command: SentCommand | undefined): ReplyKind {
    const { topics, joins } = SUBSCRIPTION_COMMANDS.get(name)!;
    if (joins) this[topics].add(topic);
    else this[topics].delete(topic);
    if (command === undefined || command.name !== name) return "confirmation";
    // With no arguments, there is a confirmation for each topic that is left.
    const isPartial = command.unconfirmed === 0 ? this[topics].size > 0 : --command.unconfirmed > 0;
    if (isPartial) return "partial confirmation";
    this.advance();
    return "confirmation";
  }

  private noteAnswer(name: Bytes, reply: Reply): void {
    this.advance();
    if (name === "exec" || name === "discard") this.inTransaction = false;
    if (reply instanceof ErrorReply) return;
    if (name === "multi") this.inTransaction = true;
    // A subscription that is answered here was queued in a transaction, where it cannot be followed.
    else if (name === "monitor" || SUBSCRIPTION_COMMANDS.get(name)?.joins) this.isStreaming = true;
    else if (name === "reset") {
      this.inTransaction = this.isStreaming = false;
      for (const topics of [this.channels, this.patterns, this.shardChannels]) topics.clear();
    }
  }

  private advance(): void {
    this.answered++;
    this.dropAnswered();
  }

  private dropAnswered(): void {
    if (this.answered < this.sent.length) return;
    this.sent = [];
    this.answered = 0;
  }
}
