import type { FastifyPluginAsync } from "fastify";
import fastifyPlugin from "fastify-plugin";
import { worldOf, type WorldOptions } from "../runtime/embedding/options.js";
import { amount, anything, type FieldsOf, flag, options, text } from "../runtime/embedding/schema.js";
import { DEFAULT_SHUTDOWN_TIMEOUT, refuseProcessChanges } from "./core/site/main-directives.js";
import { keepOneTickAlive } from "./node-internals.js";
import { loadSite } from "./site/index.js";
import { SITE_FIELDS, type SiteOptions } from "./site/options.js";
import { fastifyModule } from "./transport/fastify/current.js";
import { embedSite } from "./transport/fastify/embed.js";
import { Prefix } from "./transport/fastify/prefix.js";

export type { HandlerSource as Handler, InlineLocation } from "./site/inline.js";

export interface RestyOptions extends SiteOptions, WorldOptions {
  /** The same as `limits.maxCpu`, which is 5000 here unless given. */
  readonly maxCpu?: number;
  /** A failing handler's page shows the error, the source and the traceback. Never use it in production. */
  readonly dev?: boolean;
}

const checkOptions = options({
  ...({ ...SITE_FIELDS, maxCpu: amount, dev: flag } satisfies FieldsOf<RestyOptions>),
  // Fastify's own, for any plugin.
  prefix: text,
  logLevel: text,
  logSerializers: anything,
});

const resty: FastifyPluginAsync<RestyOptions> = async (app, given) => {
  const checked = checkOptions(given);
  const { handlers, config, locations, maxCpu, dev } = checked;
  if (handlers === undefined && config === undefined && locations === undefined) {
    throw new TypeError("fengari-resty needs one of the options handlers, config and locations");
  }
  const prefix = new Prefix(app.prefix);
  const site = loadSite(checked, { bodyLimit: app.initialConfig.bodyLimit, variables: prefix.names });
  refuseProcessChanges(site.mainSettings);
  const world = worldOf(checked);
  const runtime = {
    ...world,
    modules: [...world.modules, fastifyModule],
    limits: maxCpu === undefined ? world.limits : { ...world.limits, maxCpu },
  };
  keepOneTickAlive();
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
