import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { local, single } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { between } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { splitExpanded } from "../core/paths.js";
import { redirectInternally } from "../core/redirects.js";
import { expand } from "../core/variables.js";
import { staticFiles } from "./static/index.js";
import { fileBelow, fitsUri, isBelowAlias, type Root } from "./static/root.js";
import { inspectServed } from "./static/symlinks.js";

interface TryFiles {
  readonly files: readonly { readonly name: Template; readonly isFolder: boolean }[];
  readonly fallback: Template | number;
}

function readTryFiles(reading: Reading): TryFiles | undefined {
  const last = reading.args[reading.args.length - 1];
  const files = reading.args.slice(0, -1).map((written) => {
    const isFolder = written.endsWith("/");
    return { name: reading.template(isFolder ? written.slice(0, -1) : written), isFolder };
  });
  return { files, fallback: last[0] === "=" ? between(0, 999)(last.slice(1), reading) : reading.template(last) };
}

/** The first file that exists becomes the URI. With none, the fallback takes over the request. */
function tryEach(exchange: Exchange, { files, fallback }: TryFiles, root: Root | undefined): Outcome {
  if (!fitsUri(exchange, root)) return 500;
  const { request } = exchange;
  const replaces = root?.replaces;
  const aliased = typeof replaces === "string" ? request.uri.slice(0, replaces.length) : "";
  // A name that is made from variables, as `$uri` is, loses the part that the alias stands for.
  const nameOf = (template: Template): Bytes => {
    const name = expand(exchange, template);
    return typeof template !== "string" && name.startsWith(aliased) ? name.slice(aliased.length) : name;
  };
  for (const { name: template, isFolder } of files) {
    const name = nameOf(template);
    const path = fileBelow(exchange, root, name);
    const file = path === undefined ? undefined : inspectServed(exchange, path);
    if (!file || file instanceof Error || file.isDirectory() !== isFolder) continue;
    if (replaces === true && isFolder) return "next";
    if (replaces === true) isBelowAlias.set(exchange, true);
    request.uri = aliased + name;
    return "next";
  }
  return typeof fallback === "number" ? fallback : redirectInternally(exchange, ...splitExpanded(nameOf(fallback)));
}

export const tryFiles = defineModule({
  name: "Trying files",
  summary: "Chooses the URI by which files exist.",
  directives: {
    try_files: local(
      single(
        "Files to try in order, and then a URI, `@name` or `=status`. A final slash asks for a folder.",
        undefined,
        { in: ["server", "location"], args: [2, Infinity] },
        readTryFiles,
      ),
      ["limit_except"],
    ),
  },
  phases: {
    precontent(conf) {
      const list = conf.try_files;
      const { root } = staticFiles.confOf(conf);
      return list && ((exchange) => tryEach(exchange, list, root));
    },
  },
});
