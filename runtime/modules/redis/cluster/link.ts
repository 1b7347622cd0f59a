import { setMaxListeners } from "node:events";
import { createRequire } from "node:module";
import type { ConnectionOptions } from "node:tls";
import type * as redis from "redis";
import { errorForLua } from "../../../ngx/socket/network/errors.js";
import { secureContextFor } from "../../../ngx/socket/network/secure-context.js";
import type { SslSettings } from "../../../request/settings.js";
import { type Bytes, decodeUtf8 } from "../../../vm/index.js";
import { ErrorReply, type Reply, toReply, TYPE_MAPPING } from "../codec.js";
import type { Access, Node } from "./config.js";

export interface Command {
  /** What chooses the node. */
  readonly key: string | Buffer | undefined;
  readonly words: (string | Buffer)[];
}

const redisPackage = () => createRequire(import.meta.url)("redis") as typeof redis;

function tlsOptions({ tls }: Access, ssl: SslSettings): (ConnectionOptions & { tls: true }) | undefined {
  return (
    tls && {
      tls: true,
      secureContext: secureContextFor(ssl),
      servername: tls.serverName,
      rejectUnauthorized: tls.verify,
      // As with `sslhandshake`, a name is checked only when one is given.
      ...(tls.serverName === undefined && { checkServerIdentity: () => undefined }),
    }
  );
}

/** A failure, in lua-resty-redis-cluster's words where it has some. */
export function describeFailure(thrown: unknown): Bytes {
  const { ClientClosedError, MaxCommandRedirectionsError, SocketClosedUnexpectedlyError } = redisPackage();
  if (thrown instanceof SocketClosedUnexpectedlyError || thrown instanceof ClientClosedError) return "closed";
  if (thrown instanceof MaxCommandRedirectionsError) {
    return "failed to execute command, reaches maximum redirection attempts";
  }
  return errorForLua(thrown as Error);
}

/**
 * One of the `redis` package's cluster clients: a map of the slots, and a connection to each node that was needed.
 * It never reconnects, and so never repeats a command; after any failure it is retired, and a new one takes over.
 */
export class Link {
  readonly ready: Promise<unknown>;
  isReady = false;
  isRetired = false;
  /** Once it is retired: the nodes that it knew. */
  lastNodes: Node[] = [];
  private readonly client;
  /** Reaches the sockets that the client's own `destroy` misses: those still connecting or asking for the slots. */
  private readonly sockets = new AbortController();
  private users = 0;

  constructor(access: Access, ssl: SslSettings, roots: readonly Node[]) {
    const { username, password } = access;
    setMaxListeners(0, this.sockets.signal);
    this.client = redisPackage().createCluster({
      RESP: 2,
      rootNodes: roots.map((socket) => ({ socket: { ...socket } })),
      minimizeConnections: true,
      useReplicas: access.readsReplicas,
      maxCommandRedirections: access.maxRedirections,
      defaults: {
        username: username && decodeUtf8(username),
        password: password && decodeUtf8(password),
        disableClientInfo: true,
        disableOfflineQueue: true,
        maintNotifications: "disabled",
        socket: {
          ...tlsOptions(access, ssl),
          reconnectStrategy: false,
          connectTimeout: 0,
          signal: this.sockets.signal,
        },
      },
    });
    let cause: unknown;
    this.client.on("error", (error) => (cause = error)).on("node-error", () => this.retire());
    this.ready = this.client.connect().then(
      () => (this.isReady = true),
      (error) => {
        this.retire();
        throw cause ?? error;
      },
    );
    // Those who wait for it hear of the failure; there may be none left.
    this.ready.catch(() => {});
  }

  /** Follows MOVED and ASK. It rejects only when Redis gave no answer; an aborted command that is unsent stays so. */
  async send({ key, words }: Command, abortSignal: AbortSignal): Promise<Reply> {
    try {
      const options = { typeMapping: TYPE_MAPPING, abortSignal, timeout: 0 };
      return toReply(await this.client.sendCommand(key, undefined, words, options));
    } catch (error) {
      if (error instanceof redisPackage().ErrorReply) return new ErrorReply(error);
      throw error;
    }
  }

  hold(): void {
    this.users++;
  }

  letGo(): void {
    if (--this.users === 0 && this.isRetired) this.close();
  }

  /** Closes it once those who use it have their replies. */
  retire(): void {
    if (this.isRetired) return;
    this.isRetired = true;
    this.lastNodes = [...this.client.masters, ...this.client.replicas].map(({ host, port }) => ({ host, port }));
    if (this.users === 0) this.close();
  }

  private close(): void {
    this.client.destroy();
    this.sockets.abort();
  }
}
