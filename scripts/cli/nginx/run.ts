import { mkdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { LogLevel } from "../../../runtime/request/log.js";
import { writeAll } from "../../../runtime/stdlib/io/descriptor.js";
import { bytesFromBuffer, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError, ConfigReader } from "../../../server/config/syntax/index.js";
import { InvalidSiteError, type Site } from "../../../server/core/site/site.js";
import { logPathsOf } from "../../../server/modules/index.js";
import { isDaemon, startDaemon, tellLauncher } from "../../../server/process/daemon.js";
import { signalServer } from "../../../server/process/pid-file.js";
import { writeToLogs } from "../../../server/process/report.js";
import { inspectSite } from "../../../server/site/index.js";
import { type Flags, SIGNALS } from "./flags.js";

export async function run(flags: Flags): Promise<number> {
  try {
    const site = loadSite(flags);
    if (flags.tests) await test(site, flags);
    else if (flags.signal) signalServer(site.mainSettings.pid!, SIGNALS[flags.signal]);
    else if (site.mainSettings.daemon && !isDaemon) await startDaemon(site);
    else await serve(site, flags);
    return 0;
  } catch (error) {
    const { message } = error as Error;
    if (await tellLauncher(message)) return 1;
    const problems = error instanceof InvalidSiteError ? error.problems.map((problem) => problem.message) : [message];
    const isConfigAtFault = error instanceof InvalidSiteError || error instanceof ConfigError;
    for (const problem of problems) reportFailure(flags, flags.signal && !isConfigAtFault ? "error" : "emerg", problem);
    if (flags.tests) console.error(`nginx: configuration file ${flags.config} test failed`);
    return 1;
  }
}

/** As nginx does until it serves: on standard error, and in the log that `-e` names. */
function reportFailure({ errorLog }: Flags, level: "error" | "emerg", message: string): void {
  console.error(`nginx: [${level}] ${message}`);
  if (errorLog !== "stderr") writeToLogs([{ to: encodeUtf8(errorLog), level: LogLevel.Notice }], level, message);
}

function loadSite({ prefix, config, errorLog, globals = "", signal }: Flags): Site {
  const mainDirectives = new ConfigReader(dirname(config)).readText(encodeUtf8(globals), "command line");
  const defaultFiles = { error_log: errorLog, access_log: "logs/access.log", pid: "logs/nginx.pid" };
  const { site, problems } = inspectSite({ config, configPrefix: prefix }, { mainDirectives, defaultFiles });
  if (problems.length > 0) throw new InvalidSiteError(problems);
  // An installation of OpenResty comes with this folder.
  const logs = join(prefix, "logs/");
  const paths = [site.mainSettings.pid!, ...logPathsOf(site)].map(decodeUtf8);
  if (!signal && paths.some((path) => path.startsWith(logs))) mkdirSync(logs, { recursive: true });
  return site;
}

async function test(site: Site, { config, isQuiet, dumps }: Flags): Promise<void> {
  const { testConfig } = await import("../../../server/process/test-config.js");
  const problems = testConfig(site);
  if (problems.length > 0) throw new Error(problems.join("\n"));
  if (!isQuiet) {
    console.error(`nginx: the configuration file ${config} syntax is ok`);
    console.error(`nginx: configuration file ${config} test is successful`);
  }
  if (!dumps) return;
  for (const file of site.sources) {
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) continue;
    writeAll(1, `# configuration file ${encodeUtf8(file)}:\n${bytesFromBuffer(readFileSync(file))}\n`);
  }
}

async function serve(first: Site, flags: Flags): Promise<void> {
  const { startServer } = await import("../../../server/process/server.js");
  const unused = [first];
  const { stopped } = await startServer({
    load: () => unused.pop() ?? loadSite(flags),
    worker: { logLevel: LogLevel.Info, actsAsNginx: true },
  });
  await tellLauncher();
  await stopped;
}
