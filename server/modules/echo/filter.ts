import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { BodyFilter, type HeaderFilter } from "../../core/filter.js";
import { type Command, lineOf } from "./command.js";

export function surrounding(before: readonly Command[], after: readonly Command[]): HeaderFilter {
  return (exchange) => {
    const { request, output } = exchange;
    request.response.headers.delete("Content-Length");
    request.response.headers.delete("Accept-Ranges");
    (output.suppressed ??= new Set()).add("accept-ranges");
    return new SurroundingFilter(exchange, before, after);
  };
}

class SurroundingFilter extends BodyFilter {
  constructor(
    private readonly exchange: Exchange,
    /** Empty once they have been sent. */
    private before: readonly Command[],
    private readonly after: readonly Command[],
  ) {
    super();
  }

  override write(chunk: Bytes): boolean {
    return this.begin() && (chunk === "" || this.next.write(chunk));
  }

  override flush(): boolean {
    return this.begin() && this.next.flush();
  }

  override end(last: Bytes): boolean {
    return this.write(last) && this.next.end(this.textOf(this.after));
  }

  private begin(): boolean {
    const text = this.textOf(this.before);
    this.before = [];
    return text === "" || this.next.write(text);
  }

  private textOf(commands: readonly Command[]): Bytes {
    return commands.map((command) => lineOf(this.exchange, command)).join("");
  }
}
