import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { scalar } from "../../config/setting.js";
import { flag, oneOf } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { argumentValue } from "../../core/fields.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { type Conf, defineModule } from "../../core/module.js";
import { refuse, staticFiles } from "../static/index.js";
import { requestFile, type Root } from "../static/root.js";
import { type Entry, readEntries } from "./entries.js";
import { asHtml, asJson, asJsonp, asXml } from "./formats.js";

const MAX_CALLBACK_BYTES = 128;

const TYPES = {
  html: "text/html",
  json: "application/json",
  jsonp: "application/javascript",
  xml: "text/xml; charset=utf-8",
};

const directives = {
  autoindex: scalar("Turns that on. Otherwise such a folder is a 403.", flag, false),
  autoindex_format: scalar(
    "`html`, `xml`, `json`, or `jsonp` with the argument `callback`.",
    oneOf("html", "xml", "json", "jsonp"),
    "html",
  ),
  autoindex_exact_size: scalar("In HTML, gives sizes in bytes, and not rounded to K, M or G.", flag, true),
  autoindex_localtime: scalar("In HTML, gives local times, and not GMT.", flag, false),
};

type AutoindexConf = Conf<typeof directives>;

function htmlListing({ request, worker }: Exchange, conf: AutoindexConf, entries: readonly Entry[]): Bytes {
  return asHtml(entries, request.uri, {
    exactSize: conf.autoindex_exact_size,
    offset: conf.autoindex_localtime ? worker.timeZone(Math.floor(worker.clock.now() / 1000)).offset : 0,
    isUtf8: /charset=utf-8$/i.test(request.response.headers.get("Content-Type") ?? ""),
  });
}

function listFolder(exchange: Exchange, conf: AutoindexConf, folder: Bytes): Outcome {
  const { request, output } = exchange;
  const callback = conf.autoindex_format === "jsonp" ? (argumentValue(request.args, "callback") ?? "") : "";
  const flaw = callback.length > MAX_CALLBACK_BYTES ? "too long" : /[^\w.]/.test(callback) ? "invalid" : undefined;
  if (flaw) {
    request.log(LogLevel.Info, `client sent ${flaw} callback name: "${callback}"`);
    return 400;
  }
  const found = readEntries(exchange, folder);
  if (found instanceof Error) return refuse(exchange, `opendir() "${folder}" failed`, found);
  const entries = found.sort((one, other) => Number(other.type === "directory") - Number(one.type === "directory"));

  const format = conf.autoindex_format === "jsonp" && callback === "" ? "json" : conf.autoindex_format;
  exchange.ignoreBody();
  request.response.status = 200;
  request.response.headers.set("Content-Type", TYPES[format]);
  // The head goes first, since the HTML depends on the charset that it is given.
  if (!output.start()) return abort(exchange);
  const listings = {
    html: () => htmlListing(exchange, conf, entries),
    json: () => asJson(entries),
    jsonp: () => asJsonp(entries, callback),
    xml: () => asXml(entries),
  };
  return output.end(listings[format]()) ? "done" : abort(exchange);
}

/** The module of static files passes on nothing but a folder with no index. */
function answerForFolder(exchange: Exchange, conf: AutoindexConf, root: Root): Outcome {
  const { request } = exchange;
  const folder = requestFile(exchange, root);
  if (typeof folder === "number") return folder;
  if (conf.autoindex && request.method !== "POST") return listFolder(exchange, conf, folder.replace(/(.)\/$/s, "$1"));
  request.log(LogLevel.Error, `directory index of "${folder}" is forbidden`);
  return 403;
}

export const autoindex = defineModule({
  name: "Folder listings",
  summary: "Lists a folder that has no index file, without the names that begin with a dot.",
  directives,
  phases: {
    content(conf) {
      const { root } = staticFiles.confOf(conf);
      return root && ((exchange) => answerForFolder(exchange, conf, root));
    },
  },
});
