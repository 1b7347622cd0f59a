// What may be said of the bytes that Lua sends. They are never shown themselves.

import { type Bytes, LuaTable, type LuaValue, toBytes } from "../../../../runtime/vm/index.js";
import { isSecretName } from "../secret-patterns.js";
import { HIDDEN, type Secrets } from "../secrets.js";
import { MAX_SEARCHED } from "../track.js";

/** A table may hold itself. */
const MAX_PIECES = 1000;

const REQUEST_LINE = /^([A-Z]+ \S+) HTTP\/1\.[01]\r\n/;
const INLINE_LOGIN = /^(?:auth|hello) [^\r\n]*/i;
const COMMAND_HEAD = /\*(\d+)\r\n/y;
const WORD_HEAD = /\$(\d+)\r\n/y;
const COMMAND_NAME = /^[\w.-]{1,40}$/;
/** Commands in which a name is followed by its value, and not by another name. */
const TAKES_PAIRS = /^(H?M?SET(NX)?|XADD|CONFIG|SENTINEL|MIGRATE)$/;
/** `>password` and its kin, in ACL SETUSER. */
const ACL_PASSWORD = /^[<>#!]/;

/** A string, or the first strings of a nested list. */
function startOfPayload(payload: LuaValue): Bytes {
  const stack = [payload];
  let start = "";
  for (let pieces = 0; stack.length > 0 && pieces < MAX_PIECES && start.length < MAX_SEARCHED; pieces++) {
    const piece = stack.pop();
    if (!(piece instanceof LuaTable)) start += toBytes(piece) ?? "";
    else for (let index = Math.min(piece.length, MAX_PIECES); index > 0; index--) stack.push(piece.get(index));
  }
  return start;
}

/** The words of each Redis command that the bytes begin with. The last may be incomplete. */
function redisCommands(bytes: Bytes): Bytes[][] {
  const commands: Bytes[][] = [];
  let at = 0;
  const readNumber = (head: RegExp): number | undefined => {
    head.lastIndex = at;
    const match = head.exec(bytes);
    if (match) at = head.lastIndex;
    return match ? Number(match[1]) : undefined;
  };
  while (readNumber(COMMAND_HEAD) !== undefined) {
    const words = [];
    for (let length = readNumber(WORD_HEAD); length !== undefined; length = readNumber(WORD_HEAD)) {
      words.push(bytes.slice(at, at + length));
      at = Math.min(at + length + 2, bytes.length);
    }
    if (words.length > 0) commands.push(words);
  }
  return commands;
}

function passwordsIn(command: Bytes, args: readonly Bytes[]): readonly Bytes[] {
  if (command === "AUTH") return args.slice(-1);
  if (command === "ACL") return args.filter((word) => ACL_PASSWORD.test(word)).map((word) => word.slice(1));
  const isLogin = (word = ""): boolean => (command === "HELLO" ? /^auth$/i : /^auth2$/i).test(word);
  // A key that is merely named after a secret, such as `session:7`, may hold anything.
  const isField = (word = ""): boolean => /^[\w-]{1,40}$/.test(word) && isSecretName(word) && !isLogin(word);
  const takesPairs = TAKES_PAIRS.test(command);
  return args.filter((_, index) => isLogin(args[index - 2]) || (takesPairs && isField(args[index - 1])));
}

/** A command's name and its first argument, which is mostly its key. Values are not shown. */
export function describeCommand([name = "", ...args]: readonly Bytes[], secrets: Secrets): Bytes {
  const command = COMMAND_NAME.test(name) ? name.toUpperCase() : "?";
  for (const password of passwordsIn(command, args)) secrets.add(password);
  if (args.length === 0) return command;
  if (command === "AUTH" || command === "HELLO") return `${command} ${HIDDEN}`;
  return `${command} ${args[0]}${args.length > 1 ? ` +${args.length - 1}` : ""}`;
}

/** The request line or the Redis commands that a payload begins with, if it does. */
export function describePayload(payload: LuaValue, secrets: Secrets): Bytes {
  const start = startOfPayload(payload);
  const login = INLINE_LOGIN.exec(start)?.[0];
  const commands = login ? [login.split(/ +/)] : redisCommands(start);
  if (commands.length > 0) return commands.map((words) => describeCommand(words, secrets)).join(", ");
  secrets.addFrom(start.slice(0, MAX_SEARCHED));
  return REQUEST_LINE.exec(start)?.[1] ?? "";
}
