import type { RuntimeOptions } from "../../runtime/create-runtime.js";
import type { RequestSettings } from "../../runtime/request/settings.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Draft } from "../config/draft.js";
import { Grammar } from "../config/grammar.js";
import type { Declarations, ValuesOf } from "../config/setting.js";
import type { Exchange } from "./exchange.js";
import type { HeaderFilter } from "./filter.js";
import type { EarlyHandler, Handler, HandlerPhase, Outcome } from "./handler.js";
import type { Settings } from "./site/settings.js";
import type { Site } from "./site/site.js";
import type { DeclaredVariable, Variable } from "./variables.js";
import type { Worker, Zones } from "./worker.js";

/** A block's settings as one module sees them: its own, and the core's. */
export type Conf<Directives extends Declarations> = ValuesOf<Directives> & Settings;

/**
 * Asked once for each block, in each worker, before the worker has its Lua world. With nothing to do there it gives
 * nothing, and then costs nothing.
 */
export type ForBlock<Config, Result> = (conf: Config, worker: Worker) => Result | undefined;

/** Answers a request that ends with a status, in place of the built-in page. Nothing means that it does not. */
export type StatusHandler = (exchange: Exchange, status: number) => Outcome | undefined;

/** All that a feature is. Where several modules take part in one thing, they do so in the order of their list. */
export interface ModuleDefinition<Directives extends Declarations, Config = Conf<Directives>> {
  /** Its heading in the manual. */
  readonly name: string;
  readonly summary: string;
  /** The files that `load_module` names for it, where nginx builds it apart. */
  readonly sharedObjects?: readonly string[];
  readonly directives: Directives;
  /** A name that ends in `*` stands for all that begin in that way. */
  readonly variables?: Readonly<Record<string, Variable<Config>>>;
  /** The variables that its directives define, given the settings of the `http` level. */
  declaredVariables?(conf: Config): Iterable<readonly [Bytes, DeclaredVariable<Config>]>;
  /** Sees the whole site once it has been read. It may add to the draft's problems and indexed variables. */
  afterReading?(site: Site, draft: Draft): void;

  readonly phases?: { readonly [Name in HandlerPhase]?: ForBlock<Config, Handler | EarlyHandler> } & {
    readonly log?: ForBlock<Config, (exchange: Exchange) => void>;
  };
  readonly filters?: {
    /** For each request's own response, a subrequest's too. */
    readonly response?: ForBlock<Config, HeaderFilter>;
    /** Next, for each request's own response too, but not for one that Lua captures. */
    readonly content?: ForBlock<Config, HeaderFilter>;
    /** After all of those, for what goes to the client: the main response, and the subrequests that it includes. */
    readonly client?: ForBlock<Config, HeaderFilter>;
  };
  readonly onStatus?: ForBlock<Config, StatusHandler>;
  /** What the block's directives tell the Lua API. */
  requestSettings?(conf: Config, worker: Worker): Partial<RequestSettings>;

  // A worker's life, in order. Each is given the settings of the `http` level.
  /** Adds to the options of the worker's Lua world. */
  runtimeOptions?(conf: Config, worker: Worker, options: RuntimeOptions): RuntimeOptions;
  /** Before the ports open. A ConfigError stops the start. */
  init?(conf: Config, worker: Worker): void;
  initWorker?(conf: Config, worker: Worker): void;
  exitWorker?(conf: Config, worker: Worker): void;
  /** On the main thread, once a worker's thread has ended in any way: frees what it may have left in the zones. */
  afterThread?(conf: Config, zones: Zones, threadId: number): void;
}

/** A module whose own settings are not known to the type, as in the list. */
export type Module = ModuleDefinition<Declarations, never>;

export function defineModule<Directives extends Declarations>(definition: ModuleDefinition<Directives>) {
  return {
    ...definition,
    /** A block's settings, with this module's own among them. */
    confOf: (settings: Settings) => settings as Conf<Directives>,
  };
}

export function grammarOf(modules: readonly Module[]): Grammar {
  return new Grammar(
    modules.flatMap(({ directives }) => Object.entries(directives)),
    modules.flatMap(({ variables = {} }) => Object.entries(variables)),
  );
}
