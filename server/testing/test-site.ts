import { setImmediate as nextTurn } from "node:timers/promises";
import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from "fastify";
import { invoke } from "../../runtime/embedding/invoke.js";
import { throwingToJavaScript } from "../../runtime/embedding/lua-runtime-error.js";
import { moduleValue } from "../../runtime/embedding/modules.js";
import { toJavaScript } from "../../runtime/embedding/to-javascript.js";
import { cachedTime } from "../../runtime/request/cached-time.js";
import { FakeClock } from "../../runtime/scheduler/fake-clock.js";
import { Dictionary } from "../../runtime/shared/dictionary.js";
import { loadChunk } from "../../runtime/stdlib/index.js";
import { decodeUtf8, encodeUtf8, firstResult, type LuaTable } from "../../runtime/vm/index.js";
import type { SiteHandler } from "../transport/site-handler.js";
import { replaceContent } from "./replace-location.js";

export interface LogEntry {
  /** nginx's name: "error", "warn", "notice", "info" ... */
  readonly level: string;
  readonly message: string;
}

/** A site that runs in this process, and listens on nothing. */
export interface TestSite {
  /** Sends a request, as Fastify's `inject` does. */
  inject(request: string | InjectOptions): Promise<LightMyRequestResponse>;
  /** Everything logged so far at the level info or above. */
  readonly log: LogEntry[];
  /** The keys of a shared dictionary that have not expired, with their values. Lists are left out. */
  dictionary(name: string): Record<string, unknown>;
  /** Runs Lua as a request that can capture the site's locations, and resolves to its results. */
  run(source: string, ...args: unknown[]): Promise<unknown[]>;
  /**
   * Makes Lua source the content handler of the location that is declared with this path, or adds an exact location.
   * It returns a function that undoes this.
   */
  replaceLocation(path: string, source: string): () => void;
  /** Makes `require` give this value from now on. It returns a function that undoes this. */
  replaceModule(name: string, value: unknown): () => void;
  /** Moves the fake clock on, and runs what falls due on the way. */
  advance(milliseconds: number): Promise<void>;
  /** Ends what is under way, at once. */
  close(): Promise<void>;
}

/** An injected request reaches its handler within this many turns of the event loop. */
const SETTLING_TURNS = 8;

async function settle(): Promise<void> {
  for (let turn = 0; turn < SETTLING_TURNS; turn++) await nextTurn();
}

async function advance(clock: FakeClock, milliseconds: number): Promise<void> {
  if (!(milliseconds >= 0 && milliseconds < Infinity)) throw new RangeError(`cannot advance by ${milliseconds} ms`);
  await settle();
  // One deadline at a time, so that code that awaits a promise between two sleeps keeps up.
  let left = milliseconds;
  do {
    const step = Math.min(left, clock.nextDelay ?? left);
    clock.advance(step);
    left -= step;
    await settle();
  } while (left > 0);
}

export function testSite(app: FastifyInstance, handler: SiteHandler, log: LogEntry[]): TestSite {
  const { runtime, site, capture } = handler.worker;
  return {
    log,
    // Fastify's own `inject` sends nothing until it is awaited.
    inject: async (request) => await app.inject(request),
    dictionary(name) {
      const zone = runtime.sharedZones[encodeUtf8(name)];
      if (!zone) throw new Error(`the site has no shared dictionary "${name}"`);
      const dictionary = new Dictionary(zone, cachedTime(runtime));
      const entries = dictionary.keys(0).map((key) => [key, firstResult(dictionary.get(key, false))] as const);
      return Object.fromEntries(
        entries
          .filter(([, value]) => value !== undefined)
          .map(([key, value]) => [decodeUtf8(key), toJavaScript(runtime, value)]),
      );
    },
    run: (source, ...args) =>
      throwingToJavaScript(runtime, () =>
        invoke(runtime, loadChunk(runtime.vm, encodeUtf8(source), "=run"), args, { runSubrequest: capture }),
      ),
    replaceLocation: (path, source) => replaceContent(site, path, source),
    replaceModule(name, value) {
      const loaded = runtime.vm.registry.get("_LOADED") as LuaTable;
      const key = encodeUtf8(name);
      const previous = loaded.get(key);
      loaded.set(key, moduleValue(runtime, value));
      return () => loaded.set(key, previous);
    },
    async advance(milliseconds) {
      if (!(runtime.clock instanceof FakeClock)) throw new Error("advance needs the option fakeClock");
      await advance(runtime.clock, milliseconds);
    },
    async close() {
      handler.destroy();
      await app.close();
    },
  };
}
