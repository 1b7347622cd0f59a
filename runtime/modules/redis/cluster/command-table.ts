import type * as metadata from "@redis/client/dist/lib/command-metadata/command-metadata-data.js";
import type { CommandMetadata } from "@redis/client/dist/lib/command-metadata/policies-constants.js";
import { loadPackage } from "../../../packages.js";
import type { Bytes, LuaValue } from "../../../vm/index.js";
import type { Reply } from "../codec.js";
import { keysAt, type KeySpec, readKeySpec, UNKNOWN_KEYS } from "./key-specs.js";
import type { Words } from "./node-socket.js";
import { itemsOf } from "./topology.js";

export interface CommandInfo {
  /** In lower case; a subcommand's is as `xgroup|create`. */
  readonly name: Bytes;
  /** The index of its first argument: 2 for a subcommand, else 1. */
  readonly firstArgument: number;
  readonly keySpecs: readonly KeySpec[];
  readonly isReadOnly: boolean;
  /** Which nodes get it, and how their replies become one. */
  readonly requestPolicy?: CommandMetadata["request"];
  readonly responsePolicy?: CommandMetadata["response"];
}

/** Their errors are the script's own, and may look like anything. */
export const SCRIPT_COMMANDS = new Set(["eval", "evalsha", "eval_ro", "evalsha_ro", "fcall", "fcall_ro"]);

const SCRIPT_KEYS: KeySpec = {
  beginSearch: { type: "index", index: 2 },
  findKeys: { type: "keynum", keyNumIdx: 0, firstKey: 1, keyStep: 1 },
};

/** Their first argument is an operation. */
const KEY_IS_SECOND = new Set(["bitop", "pfdebug"]);

let packageTable: Map<Bytes, CommandInfo> | undefined;

/** For a server that does not say where the keys are: one older than Redis 7, or one that refuses COMMAND. */
function assumedKeys(name: Bytes, firstArgument: number, flags: readonly LuaValue[]): KeySpec {
  if (SCRIPT_COMMANDS.has(name)) return SCRIPT_KEYS;
  if (flags.includes("movablekeys")) return UNKNOWN_KEYS;
  return keysAt(KEY_IS_SECOND.has(name) ? 2 : firstArgument);
}

/** The `redis` package's table has the policies, which older servers lack, but few key specifications. */
function readPackageTable(): Map<Bytes, CommandInfo> {
  const { COMMAND_METADATA } = loadPackage<typeof metadata>(
    "@redis/client/dist/lib/command-metadata/command-metadata-data.js",
  );
  const table = new Map<Bytes, CommandInfo>();
  const add = (name: Bytes, firstArgument: number, command: CommandMetadata): void => {
    const { flags = [], subcommands = {} } = command;
    table.set(name, {
      name,
      firstArgument,
      keySpecs: command.isKeyless ? [] : (command.keySpecs ?? [assumedKeys(name, firstArgument, flags)]),
      isReadOnly: flags.includes("readonly"),
      requestPolicy: command.request,
      responsePolicy: command.response,
    });
    for (const [word, subcommand] of Object.entries(subcommands)) add(`${name}|${word}`.toLowerCase(), 2, subcommand);
  };
  for (const [module, commands] of Object.entries(COMMAND_METADATA)) {
    const prefix = module === "std" ? "" : `${module}.`;
    for (const [name, command] of Object.entries(commands)) add((prefix + name).toLowerCase(), 1, command);
  }
  return table;
}

/** What is known of each command. The server's word on keys comes first. */
export class CommandTable {
  private readonly commands = new Map((packageTable ??= readPackageTable()));

  /** `described` is the server's reply to COMMAND. */
  constructor(described: Reply) {
    for (const command of itemsOf(described)) this.add(command, 1);
  }

  /** The first word is in lower case. */
  find(words: Words): CommandInfo {
    const [name, second = ""] = words;
    const subcommand = second.length <= 32 ? this.commands.get(`${name}|${second.toLowerCase()}`) : undefined;
    return (
      subcommand ?? this.commands.get(name) ?? { name, firstArgument: 1, keySpecs: [keysAt(1)], isReadOnly: false }
    );
  }

  private add(command: LuaValue, firstArgument: number): void {
    const [fullName, , flagList, first, last, step, , , specs, subcommands] = itemsOf(command);
    const name = String(fullName).toLowerCase();
    const flags = itemsOf(flagList);
    let keySpecs = itemsOf(specs).map(readKeySpec);
    if (keySpecs.length === 0 && flags.includes("movablekeys")) keySpecs = [assumedKeys(name, firstArgument, flags)];
    else if (keySpecs.length === 0 && Number(first) > 0) {
      keySpecs = [keysAt(Number(first), Number(last) < 0 ? Number(last) : Number(last) - Number(first), Number(step))];
    }
    const isReadOnly = flags.includes("readonly");
    this.commands.set(name, { ...this.commands.get(name), name, firstArgument, keySpecs, isReadOnly });
    for (const subcommand of itemsOf(subcommands)) this.add(subcommand, 2);
  }
}
