import { relative } from "node:path";
import { LogLevel } from "../../runtime/request/log.js";
import { formatAddress } from "../../server/config/address.js";
import type { Site } from "../../server/core/site/site.js";
import { startServer } from "../../server/process/server.js";
import { MAX_WORKERS, type Supervisor } from "../../server/process/supervisor.js";
import { listRoutes } from "../../server/site/folder.js";
import type { SiteSource } from "../../server/site/index.js";
import { CommandError, usageError } from "./command-error.js";
import { CommandLine, describeOptions } from "./options.js";
import { logLevelOf, maxCpuOf, moduleFilesOf, RUNTIME_OPTIONS, startProfileOf } from "./runtime-options.js";
import { inspectSiteOf, loadSiteOf } from "./site-source.js";

const DEFAULT_PORT = 8080;

const OPTIONS = {
  port: { value: "PORT", help: `for servers with no listen: ${DEFAULT_PORT} for a folder; 0 takes a free one` },
  host: { value: "ADDRESS", help: "for servers with no listen: 127.0.0.1 for a folder" },
  workers: { value: "N|auto", help: "how many worker threads serve" },
  watch: { help: "reload when the configuration or a Lua file changes" },
  dev: { help: "show a failing handler's error and source to the client, and serve a timeline" },
  test: { short: "t", help: "test the configuration and exit" },
  "shutdown-timeout": { value: "MS", help: "how long requests in flight get to finish (10000)" },
  ...RUNTIME_OPTIONS,
};

const HELP = `Usage: run-lua serve DIR [options]
       run-lua serve -c nginx.conf [-p PREFIX] [options]

Serves a folder of handlers, an nginx configuration, or both. SIGHUP reloads; SIGTERM and SIGINT stop.

${describeOptions(OPTIONS)}`;

type ServeCommandLine = CommandLine<keyof typeof OPTIONS>;

export async function run(args: string[]): Promise<number> {
  const line = new CommandLine(args, OPTIONS);
  if (line.has("help")) {
    console.log(HELP);
    return 0;
  }
  const source = sourceOf(line);
  const moduleFiles = moduleFilesOf(line);
  const load = (): Site => {
    const site = loadSiteOf(line, source);
    checkAddressIsUsed(line, site, source);
    return site;
  };
  if (line.has("test")) return test(load(), source.handlers ?? line.last("config")!);

  const timeline = line.has("dev") && (await (await import("../../server/timeline/index.js")).serveTimeline());
  await startProfileOf(line, { handlesSignals: true });
  const { supervisor, site, stopped } = await startServer({
    load,
    workers: line.last("workers") === "auto" ? "auto" : line.integer("workers", 1, MAX_WORKERS),
    shutdownTimeout: line.integer("shutdown-timeout", 0, 2 ** 31 - 1),
    worker: {
      maxCpu: maxCpuOf(line),
      moduleFiles,
      ffi: !line.has("no-ffi"),
      logLevel: logLevelOf(line) ?? LogLevel.Info,
      dev: line.has("dev"),
    },
  }).catch((error: Error) => {
    throw error instanceof CommandError ? error : new CommandError(error.message);
  });
  if (line.has("watch")) {
    const { Watcher } = await import("../../server/process/watcher.js");
    await new Watcher(() => inspectSiteOf(line, source).site, supervisor).follow(site);
  }
  printAddresses(site, supervisor, source.handlers);
  if (timeline) console.log(`Timeline of the requests: ${timeline}`);
  await stopped;
  return 0;
}

function sourceOf(line: ServeCommandLine): SiteSource {
  const [handlers, extra] = [...line.operands, ...line.all("handlers")];
  if (extra !== undefined) throw usageError(`serve takes one folder, but got "${handlers}" and "${extra}"`);
  if (handlers === undefined && !line.has("config")) throw usageError("serve needs a folder, or -c and an nginx.conf");
  if (line.has("config") && !line.has("port") && !line.has("host")) return { handlers };
  const host = line.last("host")?.replace(/^\[(.*)\]$/, "$1") || "127.0.0.1";
  return { handlers, address: { host, port: line.integer("port", 0, 65535) ?? DEFAULT_PORT } };
}

function checkAddressIsUsed(line: ServeCommandLine, { listeners }: Site, { address }: SiteSource): void {
  if (!address || !(line.has("port") || line.has("host"))) return;
  const used = listeners.flatMap((listener) => [listener, ...listener.specific]);
  if (used.some((listener) => formatAddress(listener.address) === formatAddress(address))) return;
  throw usageError("--port and --host would have no effect: every server in the configuration has its own listen");
}

async function test(site: Site, name: string): Promise<number> {
  const { testConfig } = await import("../../server/process/test-config.js");
  const problems = testConfig(site);
  if (problems.length > 0) throw new CommandError(problems.join("\n"));
  console.error(`run-lua: the configuration file ${name} syntax is ok`);
  console.error(`run-lua: configuration file ${name} test is successful`);
  return 0;
}

function printAddresses(site: Site, supervisor: Supervisor, handlers: string | undefined): void {
  const routes = handlers === undefined ? [] : listRoutes(handlers);
  const width = routes.reduce((widest, { path }) => Math.max(widest, path.length), 0);
  for (const { path, file, internal } of routes) {
    console.log(`  ${path.padEnd(width)}  ${relative(handlers!, file)}${internal ? " (internal)" : ""}`);
  }
  for (const listener of site.listeners) {
    const address = supervisor.listeners.addressOf(listener);
    const scheme = "path" in address ? "" : listener.ssl ? "https://" : "http://";
    console.log(`Listening on ${scheme}${formatAddress(address)}`);
  }
}
