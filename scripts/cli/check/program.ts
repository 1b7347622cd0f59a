import { readLuaFile } from "../../../runtime/stdlib/index.js";
import { decodeUtf8, encodeUtf8, LuaError, rawToString } from "../../../runtime/vm/index.js";
import type { Bytes, Call, Expression, LuaTable, Outline, Step } from "../../../runtime/vm/index.js";
import type { Position } from "../../../server/config/syntax/index.js";
import { Chunk, compileChunk } from "./chunk.js";
import type { Finding } from "./finding.js";
import type { ModuleSearch, ModuleSource } from "./module-search.js";
import { Resolver } from "./resolver.js";

/** All the Lua of a site: what it was given, and the modules that this requires. */
export class Program {
  readonly chunks: Chunk[] = [];
  /** The variables that the site's directives define. */
  readonly ownVariables = new Set<Bytes>();
  /** The files that could not be read or compiled. */
  readonly findings: Finding[] = [];
  /** The fields that the program adds to what the runtime supplies, such as `ngx.my_helper`. */
  readonly additions = new Set<Bytes>();
  /** For each `require` whose name is computed, the files that it may load. None means that they are not known. */
  private readonly computedRequires = new Map<Call, readonly Chunk[]>();
  /** The calls of `require` whose name is an argument of a function with known callers. */
  private readonly forwardedRequires = new Set<Call>();
  /** The modules that some code asks for under `pcall`. */
  readonly probedModules = new Set<Bytes>();
  /** The main functions of a handler folder's lib/, which are taken to be in use. */
  readonly ownModules = new Set<Outline>();
  /** That lib/ was read, so a computed name leads to code that has been checked. */
  hasWholeLibrary = false;
  readonly resolver: Resolver;
  private readonly files = new Map<string, Chunk | undefined>();
  private readonly modules = new Map<Bytes, ModuleSource>();

  constructor(
    readonly search: ModuleSearch,
    globals: LuaTable,
  ) {
    this.resolver = new Resolver(
      (name) => globals.get(name) !== undefined,
      (name) => this.chunkOfModule(name)?.main,
    );
  }

  addSource(source: Bytes, position: Position): Chunk | undefined {
    const chunk = compileChunk(source, position);
    if (!(chunk instanceof Chunk)) return void this.findings.push(chunk);
    this.chunks.push(chunk);
    for (const step of chunk.steps) this.link(step);
    return chunk;
  }

  /** `namedAt` is blamed if the file cannot be read. */
  addFile(file: string, namedAt: Position = { file, line: 1 }): Chunk | undefined {
    if (this.files.has(file)) return this.files.get(file);
    let source: Bytes;
    try {
      source = readLuaFile(encodeUtf8(file));
    } catch (error) {
      if (!(error instanceof LuaError)) throw error;
      const message = decodeUtf8(rawToString(error.value));
      const advice = "correct the file or its path; in a configuration, a relative path starts at the prefix (-p)";
      return void this.findings.push({ ...namedAt, severity: "error", kind: "file", message, advice });
    }
    // A module may be required again while it is being linked.
    this.files.set(file, undefined);
    this.files.set(file, this.addSource(source, { file, line: 1 }));
    return this.files.get(file);
  }

  sourceOfModule(name: Bytes): ModuleSource {
    const known = this.modules.get(name);
    // The path may have grown since it was missed.
    const source = known && known.kind !== "missing" ? known : this.search.find(name);
    this.modules.set(name, source);
    return source;
  }

  chunkOfModule(name: Bytes): Chunk | undefined {
    const source = this.sourceOfModule(name);
    return source.kind === "file" ? this.addFile(source.file) : undefined;
  }

  chunksRequiredBy(call: Call): readonly Chunk[] {
    const name = this.resolver.requirementOf(call)?.name;
    const chunk = name === undefined ? undefined : this.chunkOfModule(name);
    return chunk ? [chunk] : (this.computedRequires.get(call) ?? []);
  }

  /** Whether a call may load modules that were not read. */
  isBlind(call: Call): boolean {
    return this.computedRequires.get(call)?.length === 0 && !this.forwardedRequires.has(call) && !this.hasWholeLibrary;
  }

  private link(step: Step): void {
    const { resolver, search } = this;
    if (step.kind === "call") {
      this.linkRequire(step.subject);
    } else if (step.kind === "read") {
      if (/^package\.(loaders|searchers)$/.test(resolver.pathOf(step.subject) ?? "")) search.isUncertain = true;
    } else if (step.kind === "write") {
      resolver.noteWrite(step.subject, step.value);
      const path = resolver.pathOf(step.subject) ?? "";
      const supplied = /^package\.(?:loaded|preload)\.(.*)/s.exec(path)?.[1];
      if (supplied) search.provided.add(supplied);
      else if (path === "package.path") this.extendPath(step.value);
      else this.additions.add(path);
    }
  }

  private linkRequire(call: Call): void {
    const request = this.resolver.requestOf(call);
    if (!request) return;
    // Such a function's callers answer for it.
    if (request.passedTo) this.forwardedRequires.add(request.passedTo);
    const name = this.resolver.requirementOf(call)?.name;
    if (name === undefined) {
      const chunks = this.search.namesLike(request.pattern).flatMap((match) => this.chunkOfModule(match) ?? []);
      this.computedRequires.set(call, chunks);
    } else {
      if (request.isOptional) this.probedModules.add(name);
      this.chunkOfModule(name);
    }
  }

  private extendPath(value: Expression): void {
    const meaning = this.resolver.resolve(value);
    for (const part of meaning?.kind === "concat" ? meaning.parts : [value]) {
      const pieces = this.resolver.patternOf(part);
      for (const piece of pieces) if (piece !== undefined) this.search.extendPath(piece);
      if (pieces.includes(undefined) && this.resolver.pathOf(part) !== "package.path") this.search.isUncertain = true;
    }
  }
}
