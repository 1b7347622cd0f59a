import { resolve } from "node:path";
import { encodeUtf8 } from "../../runtime/vm/index.js";
import { ConfigError, ConfigReader, type Directive } from "../../server/config/syntax/index.js";
import { InvalidSiteError, type Site } from "../../server/core/site/site.js";
import { lua } from "../../server/modules/index.js";
import { dropLogs, inspectSite, type SiteSource } from "../../server/site/index.js";
import { directive } from "../../server/site/inline.js";
import { CommandError, usageError } from "./command-error.js";
import { includePathOf, type RuntimeCommandLine } from "./runtime-options.js";

/** Where the options' relative paths start, also after a `working_directory`. */
const START = process.cwd();

const absolute = (path: string | undefined): string | undefined => (path === undefined ? path : resolve(START, path));

/** Reads, afresh each time, the site that the options describe. `more` adds what only one command knows. */
export function inspectSiteOf(line: RuntimeCommandLine, more: SiteSource = {}): ReturnType<typeof inspectSite> {
  const reader = new ConfigReader(START);
  const problems: ConfigError[] = [];
  const read = (directives: () => Directive[]): Directive[] => {
    try {
      return directives();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push(error);
      return [];
    }
  };
  const givenFor = (level: "main" | "http"): Directive[] => [
    ...line.all(`${level}-conf`).flatMap((text) => read(() => reader.readText(encodeUtf8(text), `--${level}-conf`))),
    ...line.all(`${level}-include`).flatMap((file) => read(() => reader.readFile(resolve(START, file)))),
  ];
  const directives = [
    ...line.all("shdict").map(dictionaryDirective),
    ...(line.has("ns") ? [resolverDirective(line)] : []),
    ...givenFor("http"),
  ];
  const configPrefix = absolute(line.last("prefix"));
  const config = configPrefix === undefined ? absolute(line.last("config")) : line.last("config");
  const source = { handlers: absolute(more.handlers ?? line.last("handlers")), config, configPrefix, directives };
  const { site, problems: others } = inspectSite({ ...more, ...source }, { mainDirectives: givenFor("main") });

  // With no `error_log`, all is logged to standard error.
  if (line.has("errlog-level")) dropLogs(site, ["error_log"]);
  const includePath = encodeUtf8(includePathOf(line));
  const { lua_package_path: ownPath = ";" } = lua.confOf(site.settings);
  const settings = includePath ? { ...site.settings, lua_package_path: includePath + ownPath } : site.settings;
  const sources = new Set([...site.sources, ...reader.sources]);
  return { site: { ...site, settings, sources }, problems: [...problems, ...others] };
}

/** Throws a CommandError with a line for each problem. */
export function loadSiteOf(line: RuntimeCommandLine, more?: SiteSource): Site {
  const { site, problems } = inspectSiteOf(line, more);
  if (problems.length > 0) throw new CommandError(new InvalidSiteError(problems).message);
  return site;
}

function dictionaryDirective(option: string): Directive {
  const words = option.trim().split(/\s+/);
  if (words.length !== 2) throw usageError(`--shdict takes a name and a size, as in 'cache 10m', not "${option}"`);
  return directive("--shdict", "lua_shared_dict", words);
}

function resolverDirective(line: RuntimeCommandLine): Directive {
  return directive("--ns", "resolver", [...line.all("ns"), line.has("resolve-ipv6") ? "ipv6=on" : "ipv6=off"]);
}
