// Locations given as options. They become directives, so that one reader checks them and a file's alike.

import { encodeUtf8 } from "../../runtime/vm/index.js";
import type { ConfigReader, Directive } from "../config/syntax/index.js";

/** Lua source, or the path of a file that holds it. */
export type HandlerSource<Path = string> = string | { readonly file: Path };

const PHASES = {
  rewrite: "rewrite",
  access: "access",
  content: "content",
  headerFilter: "header_filter",
  bodyFilter: "body_filter",
  log: "log",
} as const;

export type InlineLocation<Path = string> = { readonly [Phase in keyof typeof PHASES]?: HandlerSource<Path> } & {
  /** Only subrequests and internal redirects reach it. */
  readonly internal?: boolean;
  /** Further directives in nginx's syntax, such as `client_max_body_size 10m;`. */
  readonly directives?: string;
};

export function directive(label: string, name: string, args: readonly string[]): Directive {
  return { name, args: args.map(encodeUtf8), file: label, line: 1, endLine: 1 };
}

export function handlerDirective(label: string, phase: string, handler: HandlerSource): Directive {
  if (typeof handler === "string") return directive(label, `${phase}_by_lua`, [handler]);
  return directive(label, `${phase}_by_lua_file`, [handler.file]);
}

/** `match` is written as after `location`: `/prefix`, `= /exact`, `~ regex` or `@name`. */
export function locationDirective(match: string, location: InlineLocation | string, reader: ConfigReader): Directive {
  const label = `location ${match}`;
  const { internal, directives = "", ...handlers } = typeof location === "string" ? { content: location } : location;
  const children = reader.readText(encodeUtf8(directives), label);
  if (internal) children.push(directive(label, "internal", []));
  for (const [key, handler] of Object.entries(handlers)) {
    if (handler !== undefined) children.push(handlerDirective(label, PHASES[key as keyof typeof PHASES], handler));
  }
  const args = /^(=|~\*?|\^~)\s+(.*)$/s.exec(match)?.slice(1) ?? [match];
  return { ...directive(label, "location", args), children };
}
