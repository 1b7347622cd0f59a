import { lstatSync, type Stats } from "node:fs";
import type { SystemError } from "../../../runtime/stdlib/system-error.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { single } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { keyword } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { inspectFile, withPath } from "../../core/files.js";
import type { Conf } from "../../core/module.js";
import { expand } from "../../core/variables.js";

export interface LinkRule {
  readonly allowsOwners: boolean;
  /** The beginning of a path, in which any link is allowed. */
  readonly from: Template;
}

function readRule(reading: Reading): LinkRule | undefined {
  const from = reading.args.find((arg) => arg.startsWith("from="));
  const modes = reading.args.filter((arg) => arg !== from);
  if (modes.length !== 1) throw reading.mistake('"disable_symlinks" must have "off", "on" or "if_not_owner" parameter');
  const mode = keyword("on", "off", "if_not_owner")(modes[0], reading);
  if (mode === "off" && from) throw reading.mistake('"from=" cannot be used with "off" parameter');
  if (mode === "off") return undefined;
  return { allowsOwners: mode === "if_not_owner", from: reading.template(from?.slice("from=".length) ?? "") };
}

export const SYMLINK_DIRECTIVES = {
  disable_symlinks: single(
    "Refuses a path through a link: `on`, `if_not_owner` or `off`. `from=` names a beginning that is not checked.",
    undefined,
    { args: [1, 2], shownDefault: "off" },
    readRule,
  ),
};

/** The error for a path that leads through a link which `disable_symlinks` forbids. */
export function forbiddenLink(exchange: Exchange, path: Bytes): SystemError | undefined {
  const rule = (exchange.settings as Conf<typeof SYMLINK_DIRECTIVES>).disable_symlinks;
  if (!rule) return undefined;
  const trusted = expand(exchange, rule.from).replace(/\/$/, "");
  const start = `${path}/`.startsWith(`${trusted}/`) ? trusted.length : 0;
  for (const { index, 0: name } of path.slice(start).matchAll(/[^/]+/g)) {
    const part = path.slice(0, start + index + name.length);
    const link = withPath(part, (raw) => lstatSync(raw));
    if (link instanceof Error) return link;
    if (!link.isSymbolicLink()) continue;
    const target = inspectFile(part);
    if (rule.allowsOwners && (target instanceof Error || target.uid === link.uid)) continue;
    // What Linux tells nginx, which opens each folder without following links.
    const code = rule.allowsOwners || part === path ? "ELOOP" : "ENOTDIR";
    const errno = -process.getBuiltinModule("node:os").constants.errno[code];
    return Object.assign(new Error("a forbidden link"), { code, errno });
  }
  return undefined;
}

/** As `inspectFile`, for a file that a request names. */
export const inspectServed = (exchange: Exchange, path: Bytes): Stats | SystemError =>
  forbiddenLink(exchange, path) ?? inspectFile(path);
