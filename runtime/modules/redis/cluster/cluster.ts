import { perRuntime } from "../../../request/per-runtime.js";
import type { Runtime } from "../../../request/runtime.js";
import type { Cancel } from "../../../scheduler/clock.js";
import type { Bytes } from "../../../vm/index.js";
import { ErrorReply, type Reply } from "../codec.js";
import { CommandTable } from "./command-table.js";
import type { ClusterConfig, Node } from "./config.js";
import { askNode, type Words } from "./node-socket.js";
import { Cancelled, Failure, Operation } from "./operation.js";
import { itemsOf, Topology } from "./topology.js";

/** Milliseconds that a node has to describe the cluster before the next one is asked as well. */
const HEAD_START = 100;

interface Description {
  readonly source: Node;
  readonly topology: Topology;
  readonly commands: Reply | undefined;
}

async function describe(operation: Operation, source: Node, withCommands: boolean): Promise<Description> {
  const questions: Words[] = [
    ["cluster", "slots"],
    ["cluster", "nodes"],
  ];
  if (withCommands) questions.push(["command"]);
  const [slots, nodes, commands] = await askNode(operation, source, questions);
  if (slots instanceof ErrorReply) throw new Failure(slots.message);
  if (itemsOf(slots).length === 0) throw new Failure("the cluster has no slots assigned");
  return { source, topology: new Topology(source, slots, nodes), commands };
}

/** The first description that any of the nodes gives, so that one which hangs delays nobody for long. */
function firstDescription(operation: Operation, nodes: readonly Node[], withCommands: boolean) {
  const { request, config } = operation;
  return operation.wait<Description | Failure>((resolve) => {
    const race = new Operation(request, config);
    const errors: Bytes[] = [];
    let asked = 0;
    let cancelTimer: Cancel | undefined;
    const stop = (): void => {
      asked = nodes.length;
      cancelTimer?.();
      race.cancel();
    };
    const askNext = (): void => {
      cancelTimer?.();
      if (asked === nodes.length) return;
      describe(race, nodes[asked++], withCommands).then(succeed, fail);
      cancelTimer = request.runtime.clock.after(HEAD_START, askNext);
    };
    const succeed = (description: Description): void => {
      stop();
      resolve(description);
    };
    const fail = (error: Error): void => {
      if (error instanceof Cancelled) return;
      askNext();
      if (errors.push(error.message) < nodes.length) return;
      resolve(new Failure(`failed to fetch slots: ${[...new Set(errors)].join(";")}`));
    };
    askNext();
    return stop;
  });
}

/** What a worker knows of one cluster, which all its requests share. */
export class Cluster {
  /** These two are there once `isKnown`. */
  topology!: Topology;
  commands!: CommandTable;
  /** Something has shown that the topology may have changed: the next command reads it again. */
  isStale = true;
  /** False once the server has refused MULTI to this user. */
  allowsTransactions = true;
  private lastSource: Node | undefined = undefined;
  private reading: Promise<void> | undefined = undefined;

  get isKnown(): boolean {
    return this.lastSource !== undefined;
  }

  /** Reads the topology again. If no node answers, that which is known remains of some use. */
  async tryRefresh(operation: Operation): Promise<void> {
    try {
      await this.refresh(operation);
    } catch (error) {
      if (!(error instanceof Failure && this.isKnown)) throw error;
    }
  }

  /** One request reads for all. If it is cut short, another takes over. */
  async refresh(operation: Operation): Promise<void> {
    while (this.reading !== undefined) {
      const { reading } = this;
      const error = await operation.wait<unknown>((resolve) => void reading.then(resolve, resolve));
      if (error === undefined) return;
      if (!(error instanceof Cancelled)) throw error;
    }
    return (this.reading = this.read(operation).finally(() => (this.reading = undefined)));
  }

  private async read(operation: Operation): Promise<void> {
    const { lastSource } = this;
    const { seeds } = operation.config;
    // The seeds may all have been replaced since.
    const nodes = lastSource === undefined ? seeds : [lastSource, ...seeds, ...this.topology.nodes];
    const description = await firstDescription(operation, [...new Set(nodes)], !this.isKnown);
    if (description instanceof Failure) throw description;
    if (description.commands !== undefined) this.commands = new CommandTable(description.commands);
    this.topology = description.topology;
    this.lastSource = description.source;
    this.isStale = false;
  }
}

const clustersOf = perRuntime(() => new Map<string, Cluster>());

export function clusterFor(runtime: Runtime, { name, seeds, accessKey }: ClusterConfig): Cluster {
  const clusters = clustersOf(runtime);
  const key = JSON.stringify([name, seeds]) + accessKey;
  if (!clusters.has(key)) clusters.set(key, new Cluster());
  return clusters.get(key)!;
}
