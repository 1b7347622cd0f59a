import { escapeUri } from "../../../runtime/codec/uri.js";
import { lowerCase, sameName } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { HTTP, UP_TO_IF } from "../../config/scope.js";
import { list, optional, scalar, words } from "../../config/setting.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Template } from "../../config/template.js";
import { flag, lowerCaseText, orOff, type Parser, variable } from "../../config/values.js";
import { hasTypeIn } from "../../core/content-type.js";
import type { Exchange } from "../../core/exchange.js";
import { type Conf, defineModule } from "../../core/module.js";
import type { Site } from "../../core/site/site.js";
import { perWorker, Slot } from "../../core/state.js";
import { expand } from "../../core/variables.js";
import { findMap, readCharsetMap, Recoder } from "./maps.js";

const TEXT_TYPES = ["text/xml", "text/plain", "text/vnd.wap.wml", "application/javascript", "application/rss+xml"];

const nameOrVariable: Parser<Template> = (value, reading) => (value[0] === "$" ? variable(value, reading) : value);

const directives = {
  charset: optional("The name, a variable that holds it, or `off`.", orOff(nameOrVariable), UP_TO_IF),
  charset_types: words("The types that get it, beside HTML.", lowerCaseText, TEXT_TYPES),
  source_charset: optional("The set that the body comes in. It is recoded if that differs.", nameOrVariable, UP_TO_IF),
  override_charset: scalar("Also recodes an answer whose `Content-Type` names its set.", flag, false, UP_TO_IF),
  charset_map: list(
    "Pairs of hexadecimal codes, for recoding between two sets in either direction.",
    { in: HTTP, args: [2, 2], block: true },
    readCharsetMap,
  ),
};

type CharsetConf = Conf<typeof directives>;

const confsOf = (site: Site): CharsetConf[] => [site, ...site.blocks].map(({ settings }) => settings as CharsetConf);

/** nginx knows only the sets that the configuration names. */
const knownCharsets = perWorker(({ site }) => {
  const names = confsOf(site).flatMap((conf) => [
    conf.charset,
    conf.source_charset,
    ...conf.charset_map.map(({ to }) => to),
  ]);
  return new Set(names.filter((name) => typeof name === "string").map(lowerCase));
});

/** It outlasts an internal redirect. */
const askedCharset = new Slot<Bytes>();

/** For `X-Accel-Charset`, which goes before the directives. */
export function askForCharset(exchange: Exchange, name: Bytes): void {
  if (knownCharsets(exchange.worker).has(lowerCase(name))) askedCharset.set(exchange, name);
  else exchange.request.log(LogLevel.Error, `unknown charset "${name}" to override`);
}

function splitType({ request }: Exchange): [type: Bytes | undefined, charset: Bytes | undefined] {
  const whole = request.response.headers.get("Content-Type");
  const [, type = whole, charset] = /^(.*?); *charset="?([^";]*)/i.exec(whole ?? "") ?? [];
  return [type, charset];
}

/** A subrequest's body must fit the response that it goes into. */
function wantedCharset(exchange: Exchange, conf: CharsetConf): Bytes | undefined {
  if (exchange.kind !== "main") return splitType(exchange.main)[1];
  const [type, own] = splitType(exchange);
  const asked = askedCharset.get(exchange);
  if (type === undefined || asked !== undefined || conf.charset === undefined) return type && asked;
  const applies =
    own === undefined ? !type.includes(";") && hasTypeIn(exchange, conf.charset_types) : conf.override_charset;
  return applies ? escapeUri(expand(exchange, conf.charset), "headerValue") : undefined;
}

function applyCharset(exchange: Exchange, conf: CharsetConf): Recoder | undefined {
  const wanted = wantedCharset(exchange, conf);
  if (!wanted) return undefined;
  const { headers, status } = exchange.request.response;
  const [type, own] = splitType(exchange);
  const source = own ?? (conf.source_charset === undefined ? wanted : expand(exchange, conf.source_charset));
  const differs = !sameName(source, wanted);
  if (differs && headers.get("Content-Encoding")) return undefined;
  const map = differs ? findMap(conf.charset_map, source, wanted) : undefined;
  if (differs && !map) return void exchange.request.log(LogLevel.Error, noMap(source, wanted));
  const isLabelled = exchange.kind === "main" && status !== 301 && status !== 302;
  if (isLabelled) headers.set("Content-Type", `${type}; charset=${wanted}`);
  if (!map) return undefined;
  // The length may change. If not, a range is recoded as well as the whole.
  if (map.from === "utf-8" || map.to === "utf-8") headers.delete("Content-Length");
  return new Recoder(map);
}

const noMap = (from: Bytes, to: Bytes): Bytes => `no "charset_map" between the charsets "${from}" and "${to}"`;

function checkMaps(site: Site, draft: Draft): void {
  const missing = new Set<Bytes>();
  for (const { charset: to, source_charset: from, charset_map: maps } of confsOf(site)) {
    if (typeof from !== "string" || typeof to !== "string" || sameName(from, to)) continue;
    if (!findMap(maps, from, to)) missing.add(noMap(from, to));
  }
  for (const message of missing) draft.problems.push(new ConfigError(message));
}

export const charset = defineModule({
  name: "Charset",
  summary: "Names a response's character set in its `Content-Type`, and recodes a body that comes in another.",
  directives,
  afterReading: checkMaps,
  filters: {
    content: (conf, worker) =>
      conf.charset !== undefined || knownCharsets(worker).size > 0
        ? (exchange) => applyCharset(exchange, conf)
        : undefined,
  },
});
