import { type Bytes, LuaTable, type LuaValue } from "../../../vm/index.js";
import { ErrorReply, type Reply } from "../codec.js";
import { type CommandInfo, SCRIPT_COMMANDS } from "./command-table.js";
import { isKnown, keyPositions } from "./key-specs.js";
import { mergeReplies } from "./merge.js";
import type { Words } from "./node-socket.js";
import { SlotCommand } from "./slot-command.js";
import { itemsOf, slotOf } from "./topology.js";

/** A command as one part for each slot that it concerns. */
export interface Route {
  /** Neighbours of one kind may travel together, since their keys show which depend on which. */
  readonly kind: "keyed" | "keyless" | "alone";
  readonly parts: readonly SlotCommand[];
  /** The command's reply, once the parts have theirs. */
  reply(): Reply;
}

/** Their argument is a slot, of which only its own node knows. */
const TAKES_SLOT = new Set(["cluster|countkeysinslot", "cluster|getkeysinslot"]);

const whole = (kind: Route["kind"], command: SlotCommand): Route => ({
  kind,
  parts: [command],
  reply: () => command.reply!,
});

/** As in lua-resty-redis-cluster, the first argument stands in for a key: one channel's messages take one way. */
function slotWithoutKeys({ name, firstArgument }: CommandInfo, words: Words): number {
  if (TAKES_SLOT.has(name)) return Number(words[firstArgument]) || 0;
  return slotOf(words[SCRIPT_COMMANDS.has(name) ? 3 : firstArgument] ?? "");
}

/** MGET, MSET, DEL and their like, where each key begins a group of `step` words. */
function split(info: CommandInfo, words: Words, positions: readonly number[], step: number): Route {
  const groups = new Map<number, { words: Bytes[]; keys: Bytes[]; indexes: number[] }>();
  positions.forEach((position, index) => {
    const slot = slotOf(words[position]);
    const group = groups.get(slot) ?? { words: [words[0]], keys: [], indexes: [] };
    groups.set(slot, group);
    group.words.push(...words.slice(position, position + step));
    group.keys.push(words[position]);
    group.indexes.push(index);
  });
  const parts = [...groups].map(([slot, group]) => new SlotCommand(group.words, slot, group.keys, false));
  const reply = (): Reply => {
    const replies = parts.map((part) => part.reply!);
    const isList = info.responsePolicy === "default-keyed" && !replies.some((reply) => reply instanceof ErrorReply);
    if (!isList) return mergeReplies(info, replies);
    const values = new Array<LuaValue>(positions.length).fill(undefined);
    [...groups.values()].forEach(({ indexes }, part) => {
      itemsOf(replies[part]).forEach((value, item) => (values[indexes[item]] = value));
    });
    return LuaTable.fromList(values);
  };
  return { kind: "keyed", parts, reply };
}

export function routeOf(info: CommandInfo, words: Words): Route {
  const positions = info.keySpecs.flatMap((spec) => keyPositions(spec, words));
  if (info.requestPolicy === "multi_shard" && positions.length > 1) {
    const step = positions[1] - positions[0];
    // With a value missing it stays whole, so that Redis refuses all of it.
    if (1 + positions.length * step === words.length) return split(info, words, positions, step);
  }
  const keys = positions.map((position) => words[position]);
  // MIGRATE has an empty word for a key when it lists its keys later.
  const slot = keys.length === 0 ? slotWithoutKeys(info, words) : slotOf(keys.find((key) => key !== "") ?? "");
  const command = new SlotCommand(words, slot, keys, SCRIPT_COMMANDS.has(info.name));
  if (!info.keySpecs.every(isKnown)) return whole("alone", command);
  return whole(keys.length === 0 ? "keyless" : "keyed", command);
}
