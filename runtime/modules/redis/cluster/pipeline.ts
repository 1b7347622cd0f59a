import type { Reply } from "../codec.js";
import type { Cluster } from "./cluster.js";
import type { CommandInfo } from "./command-table.js";
import { Delivery } from "./delivery.js";
import { mergeReplies } from "./merge.js";
import { askNode, type Words } from "./node-socket.js";
import { allEnded, type Operation } from "./operation.js";
import { type Route, routeOf } from "./routing.js";
import { scan } from "./scan.js";

const isBroadcast = ({ requestPolicy }: CommandInfo): boolean =>
  requestPolicy === "all_nodes" || requestPolicy === "all_shards";

const isScan = ({ requestPolicy, name, firstArgument }: CommandInfo, words: Words): boolean =>
  requestPolicy === "special" && name.endsWith("scan") && words.length > firstArgument;

async function broadcast(operation: Operation, cluster: Cluster, info: CommandInfo, words: Words): Promise<Reply> {
  // No redirection would tell of a node that has joined, or that has become a replica.
  await cluster.tryRefresh(operation);
  const nodes = info.requestPolicy === "all_nodes" ? cluster.topology.nodes : cluster.topology.masters;
  const replies = await allEnded(nodes.map((node) => askNode(operation, node, [words])));
  return mergeReplies(info, replies.flat());
}

/**
 * Gives the commands' replies. Those on one key run in their order; one that names no key runs after all the keyed ones
 * before it, and before all those after it.
 */
export async function runPipeline(
  operation: Operation,
  cluster: Cluster,
  commands: readonly Words[],
): Promise<Reply[]> {
  if (cluster.isStale) await cluster.tryRefresh(operation);
  const infos = commands.map((words) => cluster.commands.find(words));
  // A replica might not yet have what the same pipeline wrote.
  const onlyReads = infos.every(({ isReadOnly, keySpecs }) => isReadOnly && keySpecs.length > 0);
  const delivery = new Delivery(operation, cluster, onlyReads && operation.config.readsReplicas);
  const replies: Reply[] = [];
  let group: Route[] = [];
  const deliverGroup = async (): Promise<void> => {
    await delivery.run(group.flatMap(({ parts }) => parts));
    for (const route of group) replies.push(route.reply());
    group = [];
  };
  for (const [index, words] of commands.entries()) {
    const info = infos[index];
    const route = isBroadcast(info) || isScan(info, words) ? undefined : routeOf(info, words);
    if (group.length > 0 && (route?.kind !== group[0].kind || route.kind === "alone")) await deliverGroup();
    if (route !== undefined) group.push(route);
    else if (isBroadcast(info)) replies.push(await broadcast(operation, cluster, info, words));
    else replies.push(await scan(operation, cluster, words, info.firstArgument));
  }
  await deliverGroup();
  return replies;
}
