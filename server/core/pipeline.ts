import { DEFAULT_SETTINGS, type RequestSettings } from "../../runtime/request/settings.js";
import type { Exchange } from "./exchange.js";
import type { HeaderFilter } from "./filter.js";
import { type EarlyHandler, type Handler, PHASES, rankBefore, type ServerPhase } from "./handler.js";
import type { ForBlock, Module, StatusHandler } from "./module.js";
import { enforceAccess, enterMatchingLocation } from "./phases.js";
import { followRewrite } from "./redirects.js";
import type { Settings } from "./site/settings.js";
import type { Worker } from "./worker.js";

interface Step {
  readonly phase: ServerPhase;
  /** Its place among the handlers of all blocks, so that a request can change blocks in mid-phase. */
  readonly rank: number;
  readonly run: Handler;
}

/** What a request meets in one block: only the handlers and filters that have something to do there. */
export class Pipeline {
  readonly responseFilters: readonly HeaderFilter[];
  readonly contentFilters: readonly HeaderFilter[];
  readonly clientFilters: readonly HeaderFilter[];
  readonly statusHandlers: readonly StatusHandler[];
  readonly logHandlers: readonly ((exchange: Exchange) => void)[];
  readonly requestSettings: RequestSettings;
  private readonly steps: Step[] = [];

  constructor(
    readonly settings: Settings,
    worker: Worker,
  ) {
    const ask = <Result>(part: (module: Module) => ForBlock<never, Result> | undefined): (Result | undefined)[] =>
      worker.modules.map((module) => part(module)?.(settings as never, worker));
    const given = <Result>(answers: (Result | undefined)[]) => answers.filter((answer) => answer !== undefined);

    for (const phase of PHASES) {
      if (phase === "findLocation") this.add(phase, [enterMatchingLocation]);
      else if (phase === "postRewrite") this.add(phase, [followRewrite]);
      else if (phase === "postAccess") this.add(phase, this.has("access") ? [enforceAccess] : []);
      else {
        const handlers = ask((module) => module.phases?.[phase]);
        this.add(phase, handlers);
      }
    }
    this.steps.sort((one, other) => one.rank - other.rank);
    this.responseFilters = given(ask((module) => module.filters?.response));
    this.contentFilters = given(ask((module) => module.filters?.content));
    this.clientFilters = given(ask((module) => module.filters?.client));
    this.statusHandlers = given(ask((module) => module.onStatus));
    this.logHandlers = given(ask((module) => module.phases?.log));
    this.requestSettings = Object.assign({ ...DEFAULT_SETTINGS }, ...ask((module) => module.requestSettings));
  }

  has(phase: ServerPhase): boolean {
    return this.steps.some((step) => step.phase === phase);
  }

  stepAfter(rank: number): Step | undefined {
    for (const step of this.steps) if (step.rank > rank) return step;
    return undefined;
  }

  /** `handlers` has a place for each module. */
  private add(phase: ServerPhase, handlers: readonly (Handler | EarlyHandler | undefined)[]): void {
    for (const [index, handler] of handlers.entries()) {
      const rank = rankBefore(phase) + 1 + index;
      if (typeof handler === "function") this.steps.push({ phase, rank: rank + handlers.length, run: handler });
      else if (handler) this.steps.push({ phase, rank, run: handler.early });
    }
  }
}
