import { existsSync, readFileSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { describeSystemError, isSystemError } from "../../../runtime/stdlib/system-error.js";
import { type Bytes, bytesFromBuffer, decodeUtf8 } from "../../../runtime/vm/index.js";
import { expandGlob, globRoot, isGlob } from "./glob.js";
import { bundledMimeTypes, namesMimeTypes } from "./mime-types.js";
import { parseDirectives } from "./parser.js";
import { ConfigError, type Directive, type Position } from "./tree.js";

/** Reads a configuration with all that it includes. Both ways in throw a ConfigError at the first mistake. */
export class ConfigReader {
  /** Every file that was asked for and every folder that a glob searched: what a watcher must watch. */
  readonly sources = new Set<string>();
  private readonly beingRead = new Set<string>();

  /** As in nginx, every relative `include` starts from `directory`, the folder of the main file. */
  constructor(private readonly directory: string) {}

  readFile(path: string, includedAt?: Position): Directive[] {
    const file = resolve(path);
    this.sources.add(file);
    const text = readText(file, includedAt);
    const identity = realPath(file);
    if (this.beingRead.has(identity)) throw new ConfigError(`"${file}" includes itself`, includedAt);
    this.beingRead.add(identity);
    try {
      return this.readText(text, file);
    } finally {
      this.beingRead.delete(identity);
    }
  }

  /** `label` stands for the file's name in positions. */
  readText(text: Bytes, label: string): Directive[] {
    const fault = encodingFault(text);
    if (fault) throw new ConfigError(fault, { file: label, line: 1 });
    return parseDirectives(text.replace(/^\xef\xbb\xbf/, ""), label, (pattern, include) =>
      this.include(decodeUtf8(pattern), include),
    );
  }

  private include(pattern: string, at: Position): Directive[] {
    return this.find(pattern).flatMap((file) =>
      namesMimeTypes(pattern) && !existsSync(file) ? bundledMimeTypes(at) : this.readFile(file, at),
    );
  }

  private find(pattern: string): string[] {
    if (!isGlob(pattern)) return [resolve(this.directory, pattern)];
    this.sources.add(globRoot(pattern, this.directory));
    return expandGlob(pattern, this.directory);
  }
}

function readText(file: string, includedAt: Position | undefined): Bytes {
  try {
    return bytesFromBuffer(readFileSync(file));
  } catch (error) {
    const cause = isSystemError(error) ? `${-error.errno}: ${describeSystemError(error)}` : (error as Error).message;
    throw new ConfigError(`open() "${file}" failed (${cause})`, includedAt);
  }
}

/** A pipe, as in `-c <(...)`, can be read but has no real path. */
function realPath(file: string): string {
  try {
    return realpathSync(file);
  } catch {
    return file;
  }
}

function encodingFault(text: Bytes): string | undefined {
  // A wide encoding shows in its byte-order mark, or else in the zero bytes of the first character.
  if (/^(\xff\xfe\0\0|\0\0\xfe\xff|[^\0]\0\0\0|\0\0\0[^\0])/.test(text)) return "the file is UTF-32: save it as UTF-8";
  if (/^(\xff\xfe|\xfe\xff|[^\0]\0|\0[^\0])/.test(text)) return "the file is UTF-16: save it as UTF-8";
  return undefined;
}
