import { LuaTable, type LuaValue } from "../../vm/index.js";
import type { Reply } from "./codec.js";

/** What a connection listens to, and the messages that `read_reply` has not yet fetched. */
export class Subscriptions {
  messages: LuaTable[] = [];
  private readonly channels = new Set<LuaValue>();
  private readonly patterns = new Set<LuaValue>();

  /** Keeps the reply if it is a message, and not the answer to a command. */
  keepMessage(reply: Reply): boolean {
    const isMessage = reply instanceof LuaTable && (reply.get(1) === "message" || reply.get(1) === "pmessage");
    if (isMessage) this.messages.push(reply);
    return isMessage;
  }

  /** How many confirmations Redis sends for one of the four commands. */
  confirmationsFor(command: string, argumentCount: number): number {
    if (argumentCount > 0 || !command.endsWith("unsubscribe")) return Math.max(1, argumentCount);
    return Math.max(1, (command === "unsubscribe" ? this.channels : this.patterns).size);
  }

  /** Takes note of a reply that Lua is about to get. True when it ends the last subscription. */
  note(reply: Reply): boolean {
    if (!(reply instanceof LuaTable)) return false;
    const [kind, name, remaining] = reply.array;
    if (kind === "subscribe" || kind === "psubscribe") (kind === "subscribe" ? this.channels : this.patterns).add(name);
    if (kind !== "unsubscribe" && kind !== "punsubscribe") return false;
    const [names, messageKind] = kind === "unsubscribe" ? [this.channels, "message"] : [this.patterns, "pmessage"];
    names.delete(name);
    this.messages = this.messages.filter(({ array }) => array[0] !== messageKind || array[1] !== name);
    return remaining === 0;
  }
}
