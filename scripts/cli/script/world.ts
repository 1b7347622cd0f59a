import { importModules } from "../../../runtime/embedding/module-files.js";
import type { BuiltInModule } from "../../../runtime/modules/declare.js";
import { LEVEL_NAMES, type Log, LogLevel } from "../../../runtime/request/log.js";
import type { Request } from "../../../runtime/request/request.js";
import { createRuntime } from "../../../runtime/create-runtime.js";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { CommandError } from "../command-error.js";
import { includePathOf, logLevelOf, maxCpuOf, moduleFilesOf, type RuntimeCommandLine } from "../runtime-options.js";
import { startProfileOf } from "../runtime-options.js";
import type { Output } from "./output.js";

/** Without any of these, the server's code is not even loaded. */
const SITE_OPTIONS = [
  "handlers",
  "config",
  "prefix",
  "shdict",
  "http-conf",
  "http-include",
  "main-conf",
  "main-include",
  "ns",
] as const;

/** Makes the Lua world that the options describe, and in it the request that a script is. */
export async function openScriptRequest(
  line: RuntimeCommandLine,
  output: Output,
  modules: BuiltInModule[] = [],
): Promise<Request> {
  const log: Log = {
    level: logLevelOf(line) ?? LogLevel.Warn,
    write: (level, message) => output.log(`[${LEVEL_NAMES[level]}] ${message}\n`),
  };
  await startProfileOf(line);
  const imported = await importModules(moduleFilesOf(line)).catch((error: Error) => {
    throw new CommandError(error.message);
  });
  const options = {
    log,
    modules: [...imported.modules, ...modules],
    objects: imported.objects,
    stdout: output.write,
    stderr: output.writeError,
    flush: output.flush,
    limits: { maxCpu: maxCpuOf(line) ?? 0 },
    ffi: !line.has("no-ffi"),
  };
  if (SITE_OPTIONS.some((name) => line.has(name))) {
    return (await import("./site-world.js")).openSiteRequest(line, options, output);
  }
  const includePath = includePathOf(line);
  const runtime = createRuntime({ ...options, path: includePath ? encodeUtf8(`${includePath};`) : undefined });
  return runtime.detachedRequest(output);
}
