import { runBodyFilter, runHeaderFilter } from "../../../runtime/request/immediate-phases.js";
import { NGX_ERROR } from "../../../runtime/request/verdict.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { BodyFilter, type HeaderFilter } from "../../core/filter.js";
import { LoadFailure } from "./code-cache.js";
import type { LuaCode } from "./code.js";
import type { LuaConf } from "./directives.js";
import { loadHandler } from "./handlers.js";

export function luaFilter({ header_filter_by_lua: head, body_filter_by_lua: body }: LuaConf): HeaderFilter | undefined {
  if (!head && !body) return undefined;
  return (exchange) => (head && filterHead(exchange, head)) ?? (body && new LuaBodyFilter(exchange, body));
}

function filterHead(exchange: Exchange, code: LuaCode): number | undefined {
  const { request, output } = exchange;
  const filter = loadHandler(exchange, code);
  const exit = filter instanceof LoadFailure ? NGX_ERROR : runHeaderFilter(request, filter);
  if (exit === undefined || exit === NGX_ERROR) return exit;
  output.discardHead();
  return exit;
}

class LuaBodyFilter extends BodyFilter {
  /** The filter may end the body early, and the rest is then dropped. */
  private hasEnded = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly code: LuaCode,
  ) {
    super();
  }

  override write(chunk: Bytes): boolean {
    return this.filter(chunk, false);
  }

  override flush(): boolean {
    return this.filter("", false) && (this.hasEnded || this.next.flush());
  }

  override end(last: Bytes): boolean {
    return this.filter(last, true);
  }

  private filter(chunk: Bytes, isLast: boolean): boolean {
    if (this.hasEnded) return true;
    const { request, output, main } = this.exchange;
    const filter = loadHandler(this.exchange, this.code);
    const result = filter instanceof LoadFailure ? undefined : runBodyFilter(request, filter, chunk, isLast);
    if (!result) {
      // A failure ends the client's request, even from inside a subrequest.
      if (main.kind === "main") main.output.fail();
      return output.fail();
    }
    this.hasEnded = result.eof;
    if (result.eof) return this.next.end(result.chunk);
    return result.chunk === "" || this.next.write(result.chunk);
  }
}
