import { type Bytes, LuaTable } from "../../../vm/index.js";
import { ErrorReply, type Reply } from "../codec.js";
import type { Node } from "./config.js";
import type { Words } from "./node-socket.js";
import { announcedNode } from "./topology.js";

/** Why a node did not run a command. */
export type Refusal = { readonly error: ErrorReply } & (
  | { readonly kind: "MOVED" | "ASK"; readonly slot: number; readonly node: Node }
  | { readonly kind: "TRYAGAIN" | "CLUSTERDOWN" | "transaction refused" }
);

const REDIRECTION = /^(MOVED|ASK) (\d+) (\S*):(\d+)$/;
const CLUSTER_DOWN = /^CLUSTERDOWN (The cluster is down|Hash slot not served)/;

function readRefusal(error: ErrorReply, from: Node): Refusal | undefined {
  const { message } = error;
  if (message.startsWith("TRYAGAIN ")) return { error, kind: "TRYAGAIN" };
  if (CLUSTER_DOWN.test(message)) return { error, kind: "CLUSTERDOWN" };
  const [, kind, slot, host, port] = REDIRECTION.exec(message) ?? [];
  if (kind !== "MOVED" && kind !== "ASK") return undefined;
  return { error, kind, slot: Number(slot), node: announcedNode(host, port, from) };
}

/** The reply to the only command of a transaction. */
function onlyReply(replies: LuaTable): Reply {
  const reply = replies.get(1)!;
  return reply instanceof LuaTable && reply.get(1) === false ? new ErrorReply(reply.get(2) as Bytes) : reply;
}

/** A command for the node that serves one slot, on its way there. */
export class SlotCommand {
  /** Set once it is over. */
  reply: Reply | undefined = undefined;
  /** Where the last refusal pointed. */
  redirection: { readonly node: Node; readonly isAsking: boolean } | undefined = undefined;
  redirections = 0;
  /** When a node first said TRYAGAIN. */
  delayedSince: number | undefined = undefined;
  /**
   * A script's own error may look exactly like a redirection, and following that would run it twice. In a transaction
   * the two differ: the cluster's refusal comes in place of QUEUED or of EXEC's list, and the script's error in that list.
   */
  inTransaction: boolean;

  constructor(
    readonly words: Words,
    public slot: number,
    readonly keys: readonly Bytes[],
    private readonly isScript: boolean,
  ) {
    this.inTransaction = isScript && keys.length > 0;
  }

  /** What is sent for it. */
  get commands(): Words[] {
    const commands = this.inTransaction ? [["multi"], this.words, ["exec"]] : [this.words];
    return this.redirection?.isAsking ? [["asking"], ...commands] : commands;
  }

  /** Takes the replies to `commands`. Unless it gives a refusal, the command has run and has its `reply`. */
  readReplies(replies: readonly Reply[], from: Node): Refusal | undefined {
    if (!this.inTransaction) return this.readReply(replies.at(-1)!, from);
    const [begun, queued, executed] = replies.slice(-3);
    if (begun instanceof ErrorReply) {
      this.inTransaction = false;
      return this.readReply(queued, from);
    }
    const error = queued instanceof ErrorReply ? queued : executed;
    // A server that is out of memory queues nothing, though it would run a script that frees some.
    if (error instanceof ErrorReply) return readRefusal(error, from) ?? { error, kind: "transaction refused" };
    this.reply = onlyReply(executed as LuaTable);
    return undefined;
  }

  private readReply(reply: Reply, from: Node): Refusal | undefined {
    const refusal = reply instanceof ErrorReply ? readRefusal(reply, from) : undefined;
    if (refusal !== undefined && (!this.isScript || this.isPlausible(refusal, from))) return refusal;
    this.reply = reply;
    return undefined;
  }

  /** For a script outside a transaction, only a redirection of its own slot to another node is believed. */
  private isPlausible(refusal: Refusal, from: Node): boolean {
    return this.keys.length > 0 && "slot" in refusal && refusal.slot === this.slot && refusal.node !== from;
  }
}
