import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { CommandError } from "../command-error.js";

export const SIGNALS = { stop: "SIGTERM", quit: "SIGQUIT", reopen: "SIGUSR1", reload: "SIGHUP" } as const;

const OPENRESTY_PREFIX = "/usr/local/openresty/nginx";

/** OpenResty's prefix where that folder exists, as in an image made for it, and else the working folder. */
export const DEFAULT_PREFIX = existsSync(OPENRESTY_PREFIX) ? OPENRESTY_PREFIX : process.cwd();
const DEFAULT_CONFIG = "conf/nginx.conf";
const DEFAULT_ERROR_LOG = "logs/error.log";

export const HELP = `Usage: run-lua-nginx [-?hvVtTq] [-s signal] [-p prefix] [-e filename] [-c filename] [-g directives]

  -?, -h          print this help
  -v              print the version
  -V              print the version and the modules
  -t              test the configuration
  -T              test the configuration, and print all of its files
  -q              print only errors while testing
  -s signal       tell the running server to stop, quit, reopen or reload
  -p prefix       where relative paths start (${join(DEFAULT_PREFIX, "/")})
  -e filename     the error log, unless the configuration names one (${DEFAULT_ERROR_LOG})
  -c filename     the configuration (${DEFAULT_CONFIG})
  -g directives   further directives of the main level
`;

export interface Flags {
  readonly showsVersion: boolean;
  readonly showsHelp: boolean;
  readonly showsBuild: boolean;
  readonly tests: boolean;
  readonly dumps: boolean;
  readonly isQuiet: boolean;
  readonly signal?: keyof typeof SIGNALS;
  /** These three are absolute, except for an error log of "stderr". */
  readonly prefix: string;
  readonly config: string;
  readonly errorLog: string;
  readonly globals?: string;
}

const SWITCHES = "?hvVtTq";

/** What each of the other flags takes, as nginx's messages call it. */
const VALUES: Record<string, string | undefined> = {
  p: "directory name",
  e: "file name",
  c: "file name",
  g: "parameter",
  s: "parameter",
};

/** Each flag's last value. As in nginx, letters may be joined, and a value may follow its letter at once. */
function readLetters(args: readonly string[]): Map<string, string> {
  const given = new Map<string, string>();
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (!arg.startsWith("-")) throw new CommandError(`invalid option: "${arg}"`);
    let at = 1;
    while (at < arg.length && SWITCHES.includes(arg[at])) given.set(arg[at++], "");
    if (at === arg.length) continue;
    const letter = arg[at];
    if (!VALUES[letter]) throw new CommandError(`invalid option: "${letter}"`);
    const value = arg.slice(at + 1) || rest.shift();
    if (value === undefined) throw new CommandError(`option "-${letter}" requires ${VALUES[letter]}`);
    given.set(letter, value);
  }
  return given;
}

export function parseFlags(args: readonly string[]): Flags {
  const given = readLetters(args);
  const hasAny = (letters: string) => [...letters].some((letter) => given.has(letter));
  const signal = given.get("s");
  if (signal !== undefined && !Object.hasOwn(SIGNALS, signal)) throw new CommandError(`invalid option: "-s ${signal}"`);
  const prefix = resolve(given.get("p") ?? DEFAULT_PREFIX);
  const errorLog = given.get("e") ?? DEFAULT_ERROR_LOG;
  return {
    showsVersion: hasAny("?hvV"),
    showsHelp: hasAny("?h"),
    showsBuild: hasAny("V"),
    tests: hasAny("tT"),
    dumps: hasAny("T"),
    isQuiet: hasAny("q"),
    signal: signal as Flags["signal"],
    prefix,
    config: resolve(prefix, given.get("c") ?? DEFAULT_CONFIG),
    errorLog: errorLog === "stderr" ? errorLog : resolve(prefix, errorLog),
    globals: given.get("g"),
  };
}
