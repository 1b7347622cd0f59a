import type { Bytes } from "../../../runtime/vm/index.js";
import { type Reading, UP_TO_IF, UP_TO_LOCATION } from "../reading.js";
import type { Template } from "../site.js";
import { flag, oneOf, template, text } from "../values.js";
import { scalar, type Setting, single, words } from "./setting.js";

export interface Root {
  /** Relative to the prefix unless it begins with a slash. */
  readonly path: Template;
  /** For `alias`: the part of the URI that the path stands for, or true for all of it. */
  readonly replaces?: Bytes | true;
}

function readRoot(reading: Reading): Root {
  const [path] = reading.args;
  const own = /\$\{?(document_root|realpath_root|request_filename)\b/.exec(path);
  if (own) throw reading.mistake(`the $${own[1]} variable cannot be used in the "${reading.name}" directive`);
  if (reading.name === "root") return { path: reading.template(path.replace(/(.)\/$/, "$1")) };
  const { match } = reading.scope;
  if (!match) throw reading.mistake('"alias" directive is not allowed here');
  if (match.kind === "named") throw reading.mistake('the "alias" directive cannot be used inside the named location');
  return { path: reading.template(path), replaces: match.kind === "regex" || match.path };
}

const types: Setting<ReadonlyMap<Bytes, Bytes>> = {
  initial: new Map([
    ["html", "text/html"],
    ["gif", "image/gif"],
    ["jpg", "image/jpeg"],
  ]),
  rules: (key) => ({
    types: {
      in: UP_TO_LOCATION,
      args: [0, 0],
      block: true,
      read(reading) {
        const byExtension = (reading.scope.own[key] ??= new Map()) as Map<Bytes, Bytes>;
        for (const entry of reading.directive.children ?? []) {
          if (entry.children) throw reading.entry(entry).mistake('unexpected "{"');
          for (const extension of entry.args) byExtension.set(extension.toLowerCase(), entry.name);
        }
      },
    },
  }),
};

export const FILE_SETTINGS = {
  /** A site that comes from no nginx.conf has none, and serves no files. */
  root: single<Root | undefined>(undefined, { directives: ["root", "alias"], in: UP_TO_IF }, readRoot),
  index: words(template, ["index.html"]),
  types,
  default_type: scalar(text, "text/plain"),
  etag: scalar(flag, true),
  if_modified_since: scalar(oneOf("off", "exact", "before"), "exact"),
  log_not_found: scalar(flag, true),
};
