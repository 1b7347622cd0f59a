import type { Bytes } from "../../../vm/index.js";
import type { Reply } from "../codec.js";
import type { Cluster } from "./cluster.js";
import type { Node } from "./config.js";
import { askNode } from "./node-socket.js";
import { allEnded, ClusterDown, Failure, type Operation, Unreachable } from "./operation.js";
import type { Refusal, SlotCommand } from "./slot-command.js";
import { Wave } from "./wave.js";

/** A wave looks past this many commands that must wait, which keeps a long pipeline linear. */
const LOOKAHEAD = 256;

/** In milliseconds. Nodes take a moment to agree, and in that moment they send a command back and forth. */
const FIRST_PAUSE = 10;
const LONGEST_PAUSE = 160;

/** Brings commands to the nodes that serve their slots. One is sent again only if it is certain not to have run. */
export class Delivery {
  /** 0 for a shard's master; else it picks among the master and its replicas. */
  private member: number;
  private pause = 0;
  private mustPause = false;

  constructor(
    private readonly operation: Operation,
    private readonly cluster: Cluster,
    mayUseReplicas: boolean,
  ) {
    this.member = mayUseReplicas ? Math.floor(Math.random() * 2 ** 16) : 0;
  }

  /** When it resolves, each command has its reply. */
  async run(commands: readonly SlotCommand[]): Promise<void> {
    let waiting: SlotCommand[] = [];
    let next = 0;
    while (waiting.length > 0 || next < commands.length) {
      if (this.mustPause) await this.backOff();
      const wave = new Wave();
      for (const command of waiting) wave.offer(command, this.nodeFor(command));
      for (; next < commands.length && wave.held < LOOKAHEAD; next++) {
        waiting.push(commands[next]);
        wave.offer(commands[next], this.nodeFor(commands[next]));
      }
      await allEnded([...wave.byNode].map(([node, share]) => this.send(node, share)));
      waiting = waiting.filter(({ reply }) => reply === undefined);
    }
  }

  private backOff(): Promise<void> {
    this.mustPause = false;
    this.pause = Math.min(LONGEST_PAUSE, 2 * this.pause || FIRST_PAUSE);
    return this.operation.sleep(this.pause);
  }

  private nodeFor({ redirection, slot }: SlotCommand): Node {
    if (redirection !== undefined) return redirection.node;
    const { master, replicas } = this.cluster.topology.ownerOf(slot);
    return replicas[(this.member % (replicas.length + 1)) - 1] ?? master;
  }

  private async send(node: Node, share: readonly SlotCommand[]): Promise<void> {
    if (!this.cluster.allowsTransactions) for (const command of share) command.inTransaction = false;
    const sent = share.map(({ commands }) => commands);
    let replies: Reply[];
    try {
      replies = await askNode(this.operation, node, sent.flat(), this.member !== 0);
    } catch (error) {
      if (error instanceof Unreachable) return this.goAround(node, share, error);
      throw error;
    }
    // From last to first, to see whether a refused command was overtaken.
    const keysUsedLater = new Set<Bytes>();
    for (let index = share.length - 1; index >= 0; index--) {
      const command = share[index];
      const { inTransaction, keys } = command;
      const refusal = command.readReplies(replies.splice(-sent[index].length), node);
      if (inTransaction && !command.inTransaction) this.cluster.allowsTransactions = false;
      if (refusal?.kind === "CLUSTERDOWN") throw new ClusterDown();
      if (refusal === undefined) for (const key of keys) keysUsedLater.add(key);
      else if (keys.some((key) => keysUsedLater.has(key))) command.reply = refusal.error;
      else this.prepareRetry(command, refusal);
    }
  }

  private prepareRetry(command: SlotCommand, refusal: Refusal): void {
    const { cluster, operation } = this;
    if ("node" in refusal) {
      const { kind, slot, node } = refusal;
      if (kind === "MOVED" && cluster.topology.ownerOf(slot).master !== node) {
        cluster.topology.assign(slot, node);
        cluster.isStale = true;
      }
      command.slot = slot;
      command.redirection = { node, isAsking: kind === "ASK" };
      this.countRedirection(command);
    } else if (refusal.kind === "TRYAGAIN") {
      const now = operation.request.runtime.clock.monotonic();
      command.delayedSince ??= now;
      command.redirection = undefined;
      command.redirections = 0;
      if (now - command.delayedSince < operation.config.readTimeout) this.mustPause = true;
      else command.reply = refusal.error;
    } else command.inTransaction = false;
  }

  private countRedirection(command: SlotCommand): void {
    if (++command.redirections > this.operation.config.maxRedirections) {
      throw new Failure("failed to execute command, reaches maximum redirection attempts");
    }
    if (command.redirections > 1) this.mustPause = true;
  }

  /** The node may have been replaced, or be a replica that its master can stand in for. */
  private async goAround(node: Node, share: readonly SlotCommand[], error: Unreachable): Promise<void> {
    await this.cluster.tryRefresh(this.operation);
    this.member = 0;
    for (const command of share) {
      command.redirection = undefined;
      if (this.nodeFor(command) === node || command.redirections >= this.operation.config.maxRedirections) throw error;
      this.countRedirection(command);
    }
  }
}
