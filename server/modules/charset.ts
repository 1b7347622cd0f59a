import { escapeUri } from "../../runtime/codec/uri.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { UP_TO_IF } from "../config/scope.js";
import { optional, words } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { lowerCaseText, orOff, type Parser, variable } from "../config/values.js";
import { hasTypeIn } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { expand } from "../core/variables.js";

const TEXT_TYPES = ["text/xml", "text/plain", "text/vnd.wap.wml", "application/javascript", "application/rss+xml"];

const nameOrVariable: Parser<Template> = (value, reading) => (value[0] === "$" ? variable(value, reading) : value);

function addCharset(exchange: Exchange, charset: Template, types: readonly Bytes[]): void {
  const { headers, status } = exchange.request.response;
  const type = headers.get("Content-Type");
  if (type === undefined || type.includes(";") || status === 301 || status === 302) return;
  const name = escapeUri(expand(exchange, charset), "headerValue");
  if (name !== "" && hasTypeIn(exchange, types)) headers.set("Content-Type", `${type}; charset=${name}`);
}

export const charset = defineModule({
  name: "Charset",
  summary:
    "Names a response's character set in its `Content-Type`, unless that has a parameter. As in nginx without `source_charset`, the body stays as it is.",
  directives: {
    charset: optional("The name, a variable that holds it, or `off`.", orOff(nameOrVariable), UP_TO_IF),
    charset_types: words("The types that get it, beside HTML.", lowerCaseText, TEXT_TYPES),
  },
  filters: {
    client: ({ charset, charset_types: types }) =>
      charset === undefined ? undefined : (exchange) => addCharset(exchange, charset, types),
  },
});
