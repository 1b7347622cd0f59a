import { splitTarget } from "../../runtime/request/query.js";
import type { Reading } from "../config/reading.js";
import { BRANCHES } from "../config/scope.js";
import { local, single } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { between } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { inspectFile } from "../core/files.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { redirectInternally } from "../core/redirects.js";
import { expand } from "../core/variables.js";
import { staticFiles } from "./static/index.js";
import { fileBelow, type Root, uriBelowAlias } from "./static/root.js";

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
  const replaces = root?.replaces;
  for (const { name: template, isFolder } of files) {
    const name = expand(exchange, template);
    const path = fileBelow(exchange, root, name);
    const file = path === undefined ? undefined : inspectFile(path);
    if (!file || file instanceof Error || file.isDirectory() !== isFolder) continue;
    if (replaces === true && isFolder) return "next";
    exchange.request.uri = typeof replaces === "string" && !name.startsWith(replaces) ? replaces + name : name;
    uriBelowAlias.set(exchange, exchange.request.uri);
    return "next";
  }
  if (typeof fallback === "number") return fallback;
  return redirectInternally(exchange, ...splitTarget(expand(exchange, fallback)));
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
      BRANCHES,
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
