import type { Reader } from "../../../ngx/socket/input/inbox.js";
import { TcpSocket } from "../../../ngx/socket/tcp-socket.js";
import type { Request } from "../../../request/request.js";
import type { Cancel } from "../../../scheduler/clock.js";
import type { Resume } from "../../../scheduler/light-thread.js";
import { type Bytes, NONE, resultList, type Results } from "../../../vm/index.js";
import { encodeCommand, ErrorReply, type Reply } from "../codec.js";
import { ReplyStream } from "../reply-stream.js";
import { hostOf, type Node, portOf } from "./config.js";
import { Failure, type Operation, Unreachable } from "./operation.js";

export type Words = readonly Bytes[];

const UNRESOLVED = /could not be resolved|^no resolver defined/;

class RepliesReader implements Reader {
  readonly readsToEnd = false;
  readonly replies: Reply[] = [];
  private readonly stream = new ReplyStream();

  constructor(private readonly count: number) {}

  get complete(): boolean {
    return this.replies.length === this.count || this.stream.error !== undefined;
  }

  consume(chunk: Buffer, start: number): number {
    const { stream } = this;
    const end = stream.consume(chunk, start);
    if (stream.isReady && stream.error === undefined) this.replies.push(stream.take());
    return end;
  }

  results(error: Bytes | undefined): Results {
    return [undefined, this.stream.error ?? error];
  }
}

/** A cosocket, with its pools, TLS and timeouts, whose waits are promises: a thread could wait for only one node. */
class NodeSocket extends TcpSocket {
  private waiting: Promise<Results> | undefined = undefined;

  constructor(
    private readonly operation: Operation,
    private readonly isReadOnly: boolean,
  ) {
    super(operation.request.runtime);
    const { config } = operation;
    this.connectTimeout = config.connectTimeout;
    this.sendTimeout = config.sendTimeout;
    this.readTimeout = config.readTimeout;
  }

  /** Takes a connection from the node's pool, or makes one and logs in. */
  async openTo(node: Node): Promise<void> {
    await this.connectWithRetries(node);
    if (this.reusedTimes !== 0) return;
    const { tls, username, password } = this.operation.config.access;
    const tlsError = tls && (await this.errorOf(() => this.handshake(tls, () => true)));
    if (tlsError !== undefined) throw new Failure(`failed to do ssl handshake: ${tlsError}`);
    const greeting: Words[] = [];
    if (username !== undefined) greeting.push(["auth", username, password ?? ""]);
    else if (password !== undefined) greeting.push(["auth", password]);
    if (this.isReadOnly) greeting.push(["readonly"]);
    if (greeting.length === 0) return;
    const refusal = (await this.ask(greeting)).find((reply) => reply instanceof ErrorReply);
    if (refusal !== undefined) throw new Failure(refusal.message);
  }

  async ask(commands: readonly Words[]): Promise<Reply[]> {
    const request = commands.map(encodeCommand).join("");
    const reader = new RepliesReader(commands.length);
    const error =
      (await this.errorOf(() => this.refuseWrite() ?? this.sendRequest(request))) ??
      (await this.errorOf(() => this.refuseRead(false) ?? this.receive(reader)));
    if (error !== undefined) throw new Failure(error);
    return reader.replies;
  }

  putBack(): void {
    const { idleTimeout, idleConnections } = this.operation.config;
    if (this.refuseKeepAlive() === undefined) this.keepAlive(idleTimeout, () => idleConnections);
  }

  protected override get caller(): Request {
    return this.operation.request;
  }

  protected override assertCanWait(): void {
    this.operation.throwIfCancelled();
  }

  protected override suspend(start: (resume: Resume) => Cancel | void): Results {
    this.waiting = this.operation.wait(start);
    return NONE;
  }

  /** Runs a step of the cosocket's to its end. */
  private async errorOf(step: () => Results): Promise<Bytes | undefined> {
    this.operation.throwIfCancelled();
    const immediate = step();
    const { waiting } = this;
    this.waiting = undefined;
    return resultList(waiting === undefined ? immediate : await waiting)[1] as Bytes | undefined;
  }

  private async connectWithRetries(node: Node): Promise<void> {
    const { config, request } = this.operation;
    const { clock } = this.runtime;
    const { backlog, accessKey } = config;
    const poolSize = config.poolSize ?? (backlog === undefined ? undefined : config.idleConnections);
    // A connection that one location's authorities have verified is not for a location that trusts others.
    const trust = config.access.tls ? JSON.stringify(request.settings.ssl) : "";
    const key = `${node} ${this.isReadOnly} ${accessKey}${trust}`;
    const target = { host: hostOf(node), port: portOf(node), key, poolSize, backlog };
    const deadline = clock.monotonic() + config.attemptsTimeout;
    for (let attempt = 1; ; attempt++) {
      let error = await this.errorOf(() => this.connect(target));
      if (error !== undefined && UNRESOLVED.test(error) && request.settings.resolver !== "system") {
        error = await this.errorOf(() => this.connect({ ...target, resolver: "system" }));
      }
      if (error === undefined) return;
      if (attempt >= config.connectionAttempts || clock.monotonic() >= deadline) throw new Failure(error);
    }
  }
}

/**
 * Sends the commands to the node, once and together, and gives their replies. With `isReadOnly` a replica answers them,
 * where it would otherwise point to its master.
 */
export async function askNode(
  operation: Operation,
  node: Node,
  commands: readonly Words[],
  isReadOnly = false,
): Promise<Reply[]> {
  const socket = new NodeSocket(operation, isReadOnly);
  try {
    await socket.openTo(node).catch((error) => {
      throw error instanceof Failure ? new Unreachable(error.message) : error;
    });
    const replies = await socket.ask(commands);
    socket.putBack();
    return replies;
  } finally {
    socket.release();
  }
}
