import type { Bytes } from "../../runtime/vm/index.js";
import { UP_TO_IF } from "../config/scope.js";
import { optional, words } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { orOff, template, text } from "../config/values.js";
import { hasTypeIn } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { expand } from "../core/variables.js";

const TEXT_TYPES = ["text/xml", "text/plain", "text/vnd.wap.wml", "application/javascript", "application/rss+xml"];

function addCharset(exchange: Exchange, charset: Template, types: readonly Bytes[]): void {
  const { headers, status } = exchange.request.response;
  const type = headers.get("Content-Type");
  if (type === undefined || type.includes(";") || status === 301 || status === 302) return;
  const name = expand(exchange, charset);
  if (/^[\w.:+-]+$/.test(name) && hasTypeIn(exchange, types)) headers.set("Content-Type", `${type}; charset=${name}`);
}

export const charset = defineModule({
  name: "Charset",
  summary: "Names a response's character set in its `Content-Type`.",
  directives: {
    charset: optional("The name, or `off`.", orOff(template), UP_TO_IF),
    charset_types: words("The types that get it, beside HTML.", text, TEXT_TYPES),
  },
  filters: {
    client: ({ charset, charset_types: types }) =>
      charset === undefined ? undefined : (exchange) => addCharset(exchange, charset, types),
  },
});
