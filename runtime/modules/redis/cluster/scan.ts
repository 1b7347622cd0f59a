import { LuaTable } from "../../../vm/index.js";
import { ErrorReply, type Reply } from "../codec.js";
import type { Cluster } from "./cluster.js";
import { askNode, type Words } from "./node-socket.js";
import type { Operation } from "./operation.js";
import { itemsOf, type Topology } from "./topology.js";

// A cursor is a master's own, followed by a tag of six digits that stands for that master. The tags come from the ids of
// all the masters, so every worker reads them alike, and they change when the masters do. The scan then starts again:
// SCAN may repeat a key, but must not miss one. The whole is a number, and short enough to pass through `tonumber`.

const TAG_RANGE = 1_000_000n;
const FIRST_TAGS = 900_000;

/** The other masters' tags follow it. It is never 0, which is the cursor of the start and the end. */
function firstTag({ shards }: Topology): number {
  return 1 + (shards.reduce((sum, { id }) => sum + (parseInt(id.slice(0, 8), 16) || 0), 0) % FIRST_TAGS);
}

function shardIndex(topology: Topology, cursor: bigint): number | undefined {
  const index = Number(cursor % TAG_RANGE) - firstTag(topology);
  return index >= 0 && index < topology.shards.length ? index : undefined;
}

/** One page of a SCAN over all masters. `at` is the index of the cursor among the words. */
export async function scan(operation: Operation, cluster: Cluster, words: Words, at: number): Promise<Reply> {
  if (!/^\d+$/.test(words[at])) return new ErrorReply("ERR invalid cursor");
  let cursor = BigInt(words[at]);
  if (shardIndex(cluster.topology, cursor) === undefined) await cluster.tryRefresh(operation);
  const { topology } = cluster;
  if (shardIndex(topology, cursor) === undefined) cursor = BigInt(firstTag(topology));
  const index = shardIndex(topology, cursor)!;
  const tag = cursor % TAG_RANGE;

  const nodeWords = words.map((word, position) => (position === at ? String(cursor / TAG_RANGE) : word));
  const [reply] = await askNode(operation, topology.shards[index].master, [nodeWords]);
  if (reply instanceof ErrorReply) return reply;
  const [nodeCursor, keys] = itemsOf(reply);
  const page = (next: bigint | number): Reply => LuaTable.fromList([String(next), keys]);
  if (nodeCursor !== "0") return page(BigInt(String(nodeCursor)) * TAG_RANGE + tag);
  if (index + 1 < topology.shards.length) return page(tag + 1n);
  await cluster.tryRefresh(operation);
  return page(firstTag(cluster.topology) === firstTag(topology) ? 0 : firstTag(cluster.topology));
}
