import type { Bytes } from "../../../runtime/vm/index.js";
import { readLuaBlock } from "./lua-block.js";
import { Scanner } from "./scanner.js";
import { readStatement } from "./statement.js";
import type { Directive } from "./tree.js";

/** Far above any real configuration, and low enough for every recursive walk of the tree. */
const MAX_DEPTH = 100;

/** Gives the directives that take the place of an `include`. */
export type Includer = (pattern: Bytes, include: Directive) => readonly Directive[];

/** Parses one file's text, or throws a ConfigError. */
export function parseDirectives(text: Bytes, file: string, include: Includer): Directive[] {
  return readBlock(new Scanner(text, file), 0, include);
}

function readBlock(scanner: Scanner, depth: number, include: Includer): Directive[] {
  if (depth > MAX_DEPTH) throw scanner.error(`blocks are nested more than ${MAX_DEPTH} deep`);
  const directives: Directive[] = [];
  for (;;) {
    const { words, line, terminator } = readStatement(scanner);
    if (terminator === (depth === 0 ? "end" : "}")) return directives;
    if (terminator === "}") throw scanner.error('unexpected "}"');
    if (terminator === "end") throw scanner.error('unexpected end of file, expecting "}"');

    const [name, ...args] = words;
    const directive = { name, args, file: scanner.file, line, endLine: scanner.line };
    if (name === "include") {
      if (terminator !== ";") throw scanner.error('directive "include" is not terminated by ";"');
      if (args.length !== 1) throw scanner.error('invalid number of arguments in "include" directive');
      for (const included of include(args[0], directive)) directives.push(included);
    } else if (terminator === ";") {
      directives.push(directive);
    } else if (name.endsWith("_by_lua_block")) {
      directives.push({ ...directive, lua: readLuaBlock(scanner) });
    } else {
      directives.push({ ...directive, children: readBlock(scanner, depth + 1, include) });
    }
  }
}
