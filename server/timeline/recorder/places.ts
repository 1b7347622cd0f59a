// Where in the user's files something happened.

import { join, sep } from "node:path";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { type Bytes, encodeUtf8, type LuaFunction, shortSource, type StackLevel } from "../../../runtime/vm/index.js";
import type { Position } from "../../config/syntax/index.js";
import type { Site } from "../../core/site/site.js";
import { lua } from "../../modules/index.js";
import { printable } from "./clip.js";

const MAX_PLACES = 5;
/** `load` takes any text for a file's name. */
const MAX_PATH = 500;

/** `content_by_lua(nginx.conf:12):3`, in a message. */
const LINE_OF_BLOCK = /\b(\w+_by_lua\([^()\n]{1,60}\)):(\d+)/g;
const LIBRARY = /[/\\]resty[/\\]/;

const sourceOf = (level: StackLevel): Bytes | undefined => level.closure?.prototype?.bytecode.source;

export class Places {
  /** The Lua blocks of the configuration, by their chunks' names. */
  private readonly blocks = new Map<Bytes, Position>();
  private readonly luaLib = `@${encodeUtf8(join(findLuaLib(), sep))}`;
  private readonly folder = encodeUtf8(join(process.cwd(), sep));

  constructor(site: Site) {
    for (const code of lua.confOf(site.settings).lua_code) {
      if (code.kind === "inline") this.blocks.set(code.chunkName, code.position);
    }
  }

  /** The user's calls on a stack, innermost first. Those in `resty` libraries count only if there are no others. */
  ofStack(stack: readonly StackLevel[]): string[] {
    const levels = stack.filter((level) => this.isUsers(level));
    const own = levels.filter((level) => !LIBRARY.test(sourceOf(level)!));
    const shown = (own.length > 0 ? own : levels).slice(0, MAX_PLACES);
    return shown.map((level) => printable(this.place(sourceOf(level)!, level.line)));
  }

  /** Where a function begins. */
  ofFunction({ prototype }: LuaFunction): string[] {
    if (!prototype) return [];
    const { source, firstLine } = prototype.bytecode;
    return [printable(this.place(source, Math.max(firstLine, 1)))];
  }

  /** The name by which the user's innermost function called what it is in. */
  calleeOf(stack: readonly StackLevel[]): Bytes | undefined {
    return stack[stack.findIndex((level) => this.isUsers(level)) - 1]?.name?.name;
  }

  /** Gives the lines of blocks as the configuration counts them. */
  inMessage(message: Bytes): Bytes {
    return message.replace(LINE_OF_BLOCK, (all, chunk: Bytes, line: Bytes) =>
      this.blocks.has(`=${chunk}`) ? this.place(`=${chunk}`, Number(line)) : all,
    );
  }

  private isUsers(level: StackLevel): boolean {
    return sourceOf(level)?.startsWith(this.luaLib) === false;
  }

  private place(source: Bytes, line: number): Bytes {
    const block = this.blocks.get(source);
    if (block) return `${this.relative(encodeUtf8(block.file))}:${block.line + line - 1}`;
    if (source[0] === "@") return `${this.relative(source.slice(1)).slice(-MAX_PATH)}:${line}`;
    // A loaded string is named by its own text, which may hold anything.
    return `${source[0] === "=" ? shortSource(source) : "[string]"}:${line}`;
  }

  private relative(file: Bytes): Bytes {
    return file.startsWith(this.folder) ? file.slice(this.folder.length) : file;
  }
}
