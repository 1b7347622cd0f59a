import type { FastifyPluginAsync } from "fastify";
import fastifyPlugin from "fastify-plugin";
import { javaScriptModules, type Modules } from "../runtime/embedding/modules.js";
import type { Limits } from "../runtime/request/limits.js";
import { DEFAULT_SHUTDOWN_TIMEOUT, refuseProcessChanges } from "./core/site/main-directives.js";
import { loadSite, type SiteSource } from "./site/index.js";
import { fastifyModule } from "./transport/fastify/current.js";
import { embedSite } from "./transport/fastify/embed.js";
import { Prefix } from "./transport/fastify/prefix.js";

export type { HandlerSource as Handler, InlineLocation } from "./site/inline.js";

export interface RestyOptions extends Omit<SiteSource, "address"> {
  /** What `require` finds, beside the bundled modules. */
  readonly modules?: Modules;
  /** Milliseconds that Lua may run without waiting: 5000 unless given, and 0 for no limit. */
  readonly maxCpu?: number;
  readonly limits?: Partial<Limits>;
  /** A failing handler's page shows the error, the source and the traceback. Never use it in production. */
  readonly dev?: boolean;
}

const KNOWN_OPTIONS: Readonly<Record<keyof RestyOptions | "prefix" | "logLevel" | "logSerializers", true>> = {
  handlers: true,
  config: true,
  configPrefix: true,
  locations: true,
  init: true,
  initWorker: true,
  sharedDictionaries: true,
  directives: true,
  modules: true,
  maxCpu: true,
  limits: true,
  dev: true,
  prefix: true,
  logLevel: true,
  logSerializers: true,
};

const resty: FastifyPluginAsync<RestyOptions> = async (app, options) => {
  const { handlers, config, locations, modules = {}, maxCpu, limits, dev } = options;
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(KNOWN_OPTIONS, name));
  if (unknown) {
    throw new TypeError(`fengari-resty has no option "${unknown}"; it has ${Object.keys(KNOWN_OPTIONS).join(", ")}`);
  }
  if (handlers === undefined && config === undefined && locations === undefined) {
    throw new TypeError("fengari-resty needs one of the options handlers, config and locations");
  }
  const prefix = new Prefix(app.prefix);
  const site = loadSite(options, { bodyLimit: app.initialConfig.bodyLimit, variables: prefix.names });
  refuseProcessChanges(site.mainSettings);
  const runtime = {
    modules: [...javaScriptModules(modules), fastifyModule],
    limits: maxCpu === undefined ? limits : { ...limits, maxCpu },
  };
  const handler = embedSite(app, site, prefix, { runtime, dev });
  let deadline: NodeJS.Timeout | undefined;
  const beginClosing = () => {
    handler.drain();
    deadline ??= setTimeout(() => handler.destroy(), site.settings.worker_shutdown_timeout ?? DEFAULT_SHUTDOWN_TIMEOUT);
  };
  // Fastify waits for its connections to end between these two hooks.
  app.addHook("preClose", async () => beginClosing());
  app.addHook("onClose", async () => {
    beginClosing();
    await handler.close();
    clearTimeout(deadline);
  });
  handler.worker.initWorker();
};

export default fastifyPlugin(resty, { name: "fengari-resty", fastify: "5.x", encapsulate: true });
