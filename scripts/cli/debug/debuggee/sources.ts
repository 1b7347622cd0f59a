import type { DebugProtocol } from "@vscode/debugprotocol";
import { realpathSync } from "node:fs";
import { basename, resolve, sep } from "node:path";
import { findLuaLib } from "../../../../runtime/modules/lua-lib.js";
import { type Bytecode, decodeUtf8, shortSource, type Vm } from "../../../../runtime/vm/index.js";
import { inlinePositions } from "../../../../server/modules/index.js";
import { FRAMEWORK_SOURCE } from "../../test/framework-code.js";
import { RequestError } from "../messages.js";

/** Where a chunk's text is. */
export interface Origin {
  /** Without links, so that one file has one name. A chunk that `loadstring` made has none. */
  readonly file: string | undefined;
  /** What to add to a line of the chunk to get the line in its file. */
  readonly offset: number;
  readonly isBundled: boolean;
  readonly chunk: Bytecode;
}

export function realPathOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

export const isTestFramework = ({ source }: Bytecode): boolean => source.startsWith(FRAMEWORK_SOURCE, 1);

/** Finds the text of the functions that run. */
export class Sources {
  /** By each of a chunk's functions. */
  private readonly origins = new WeakMap<Bytecode, () => Origin | undefined>();
  private readonly editorPaths = new Map<string, string>();
  /** What the editor may ask for with `source`. */
  private readonly texts: string[] = [];
  private readonly luaLib = realPathOf(findLuaLib()) + sep;

  watch(vm: Vm): void {
    const { onLoad } = vm;
    vm.onLoad = (chunk) => {
      onLoad?.(chunk);
      this.add(chunk);
    };
  }

  /** Undefined for code whose text cannot be shown. */
  originOf(bytecode: Bytecode): Origin | undefined {
    return this.origins.get(bytecode)?.();
  }

  /** The editor would take another path to the same file for another file. */
  noteEditorPath(file: string, path: string): void {
    this.editorPaths.set(file, path);
  }

  /** `file:line` */
  placeOf(bytecode: Bytecode, line: number): string {
    const { file, offset = 0 } = this.originOf(bytecode) ?? {};
    return `${file === undefined ? decodeUtf8(shortSource(bytecode.source)) : basename(file)}:${line + offset}`;
  }

  describe({ file, chunk }: Origin): DebugProtocol.Source {
    if (file !== undefined) return { name: basename(file), path: this.editorPaths.get(file) ?? file };
    const text = decodeUtf8(chunk.source);
    const sourceReference = this.texts.indexOf(text) + 1 || this.texts.push(text);
    return { name: decodeUtf8(shortSource(chunk.source)), sourceReference };
  }

  textOf(reference: number): string {
    const text = this.texts[reference - 1];
    if (text === undefined) throw new RequestError(`there is no source with the reference ${reference}`);
    return text;
  }

  private add(chunk: Bytecode): void {
    // Now, since the program may change its folder. But a directive's chunk gets its position only after loading.
    const file = chunk.source[0] === "@" ? realPathOf(resolve(decodeUtf8(chunk.source.slice(1)))) : undefined;
    let found: { origin: Origin | undefined } | undefined;
    const origin = () => (found ??= { origin: this.locate(chunk, file) }).origin;
    const visit = (bytecode: Bytecode): void => {
      this.origins.set(bytecode, origin);
      bytecode.children.forEach(visit);
    };
    if (!chunk.isStripped) visit(chunk);
  }

  private locate(chunk: Bytecode, ownFile: string | undefined): Origin | undefined {
    const position = inlinePositions.get(chunk);
    const file = position ? realPathOf(position.file) : ownFile;
    const isNamedByItsText = !/^[=@]/.test(chunk.source) && chunk.source.split(/\r\n?|\n/).length >= lastLineOf(chunk);
    if (file === undefined && !isNamedByItsText) return undefined;
    return { file, offset: (position?.line ?? 1) - 1, isBundled: file?.startsWith(this.luaLib) ?? false, chunk };
  }
}

const lastLineOf = ({ lines }: Bytecode): number => lines.at(-1) ?? 0;
