import type { Bytes } from "../../runtime/vm/index.js";
import { scalar, words } from "../config/setting.js";
import { lowerCaseText, text } from "../config/values.js";
import { hasTypeIn } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { BodyFilter, markBodyChanged } from "../core/filter.js";
import { includeSubrequest } from "../core/inclusion.js";
import { type Conf, defineModule } from "../core/module.js";
import { Postponer } from "../core/postponer.js";

const directives = {
  add_before_body: scalar("The URI whose body goes first; empty for none.", text, ""),
  add_after_body: scalar("The URI whose body goes last.", text, ""),
  addition_types: words("The types to work on, beside HTML.", lowerCaseText, []),
};

class Appender extends BodyFilter {
  constructor(
    private readonly exchange: Exchange,
    private readonly uri: Bytes,
  ) {
    super();
  }

  override end(last: Bytes): boolean {
    return (
      this.next.write(last) && includeSubrequest(this.exchange, this.uri, undefined) !== undefined && this.next.end("")
    );
  }
}

function surround(exchange: Exchange, conf: Conf<typeof directives>): Appender | number | undefined {
  const { method, response } = exchange.request;
  if (exchange.kind !== "main" || response.status !== 200 || !hasTypeIn(exchange, conf.addition_types))
    return undefined;
  markBodyChanged(response.headers);
  if (response.headerOnly || method === "HEAD") return undefined;
  exchange.output.postponer ??= new Postponer();
  if (conf.add_before_body !== "" && !includeSubrequest(exchange, conf.add_before_body, undefined)) return 500;
  return conf.add_after_body === "" ? undefined : new Appender(exchange, conf.add_after_body);
}

export const addition = defineModule({
  name: "Addition",
  summary: "Puts the bodies of subrequests before and after that of a 200.",
  directives,
  filters: {
    content: (conf) =>
      conf.add_before_body || conf.add_after_body ? (exchange) => surround(exchange, conf) : undefined,
  },
});
