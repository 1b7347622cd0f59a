import { setMaxListeners } from "node:events";
import { failure } from "../../../ngx/socket/held-socket.js";
import { afterTimeout } from "../../../ngx/socket/network/timeout.js";
import { perRuntime } from "../../../request/per-runtime.js";
import type { SslSettings } from "../../../request/settings.js";
import type { Runtime } from "../../../request/runtime.js";
import type { Results } from "../../../vm/index.js";
import type { Reply } from "../codec.js";
import type { Access, ClusterConfig, Node } from "./config.js";
import { type Command, describeFailure, Link } from "./link.js";

/** How many links are kept for the blocking commands to come. */
const SPARE_LINKS = 30;

export interface Batch {
  readonly commands: readonly Command[];
  /** It may keep a connection waiting, so it must not share one. */
  readonly blocks: boolean;
}

/** The links to one cluster, which all requests share. */
export class Cluster {
  private shared: Link | undefined = undefined;
  private spares: Link[] = [];
  /** The nodes as last seen: those of the configuration may all have been replaced. */
  private knownNodes: Node[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly access: Access,
    private readonly ssl: SslSettings,
  ) {}

  get isConnected(): boolean {
    return this.shared !== undefined && this.shared.isReady && !this.shared.isRetired;
  }

  /** Suspends the thread until all the commands have replies. `conclude` runs outside Lua. */
  run(config: ClusterConfig, batch: Batch, conclude: (replies: Reply[]) => Results): Results {
    const { clock, thread } = this.runtime;
    return thread.suspend((resume) => {
      const link = batch.blocks ? this.takeSpare() : this.sharedLink();
      const unsent = new AbortController();
      let isOver = false;
      const end = (isLinkSound: boolean): void => {
        if (isOver) return;
        isOver = true;
        cancelTimer();
        if (!isLinkSound) link.retire();
        else if (batch.blocks) this.keepSpare(link);
        link.letGo();
      };
      const abandon = (isLinkSound: boolean): void => {
        unsent.abort();
        end(isLinkSound);
      };
      const fail = (error: string): void => {
        abandon(false);
        resume(failure(link.isReady ? error : `failed to fetch slots: ${error}`));
      };
      link.hold();
      const cancelTimer = afterTimeout(clock, config.readTimeout + (link.isReady ? 0 : config.connectTimeout), () =>
        fail("timeout"),
      );
      setMaxListeners(0, unsent.signal);
      link.ready
        .then(() => Promise.all(batch.commands.map((command) => link.send(command, unsent.signal))))
        .then(
          (replies) => {
            end(true);
            resume(conclude(replies));
          },
          (error) => fail(describeFailure(error)),
        );
      return () => abandon(!batch.blocks);
    });
  }

  /** The next command reads the slots afresh. */
  retireLinks(): void {
    for (const link of this.spares.splice(0)) link.retire();
    this.shared?.retire();
  }

  private sharedLink(): Link {
    if (this.shared === undefined || this.shared.isRetired) this.shared = this.newLink();
    return this.shared;
  }

  private takeSpare(): Link {
    this.spares = this.spares.filter((link) => !link.isRetired);
    return this.spares.pop() ?? this.newLink();
  }

  private keepSpare(link: Link): void {
    if (this.spares.length < SPARE_LINKS && !this.runtime.exiting) this.spares.push(link);
    else link.retire();
  }

  private newLink(): Link {
    if (this.shared?.lastNodes.length) this.knownNodes = this.shared.lastNodes;
    const roots = new Map(
      [...this.access.nodes, ...this.knownNodes].map((node) => [`${node.host}:${node.port}`, node]),
    );
    return new Link(this.access, this.ssl, [...roots.values()]);
  }
}

const clustersOf = perRuntime((runtime) => {
  const clusters = new Map<string, Cluster>();
  runtime.onClose(() => clusters.forEach((cluster) => cluster.retireLinks()));
  return clusters;
});

export function clusterFor(runtime: Runtime, access: Access): Cluster {
  const { ssl } = runtime.request.settings;
  const clusters = clustersOf(runtime);
  const key = JSON.stringify(access.tls ? [access, ssl] : access);
  if (!clusters.has(key)) clusters.set(key, new Cluster(runtime, access, ssl));
  return clusters.get(key)!;
}
