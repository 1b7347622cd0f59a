import { LuaTable, NULL } from "../../../vm/index.js";
import { ErrorReply, type Reply } from "../codec.js";
import type { CommandInfo } from "./command-table.js";
import { itemsOf } from "./topology.js";

/** Makes one reply of those of several nodes or slots, by the command's response policy. */
export function mergeReplies({ responsePolicy }: CommandInfo, replies: readonly Reply[]): Reply {
  if (responsePolicy === "one_succeeded") return replies.find((reply) => !(reply instanceof ErrorReply)) ?? replies[0];
  const error = replies.find((reply) => reply instanceof ErrorReply);
  if (error !== undefined) return error;
  switch (responsePolicy) {
    case "agg_sum":
      return replies.reduce<number>((sum, reply) => sum + Number(reply), 0);
    case "agg_min":
    case "agg_logical_and":
      return combine(replies, Math.min);
    case "agg_max":
    case "agg_logical_or":
      return combine(replies, Math.max);
    case "special": {
      // RANDOMKEY, for which some nodes may have no key.
      const found = replies.filter((reply) => reply !== NULL);
      return found[Math.floor(Math.random() * found.length)] ?? NULL;
    }
    case "all_succeeded":
      return replies[0];
    default:
      return LuaTable.fromList(replies.flatMap(itemsOf));
  }
}

/** Numbers, or lists of numbers item by item. */
function combine(replies: readonly Reply[], pick: (...numbers: number[]) => number): Reply {
  if (!(replies[0] instanceof LuaTable)) return pick(...replies.map(Number));
  const lists = replies.map(itemsOf);
  return LuaTable.fromList(lists[0].map((_item, index) => pick(...lists.map((list) => Number(list[index])))));
}
