import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { setDefaultType } from "../../core/content-type.js";
import type { Exchange } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { Slot } from "../../core/state.js";
import type { Command } from "./command.js";

/** "more" lets the next command follow at once. One that waits takes up the rest with `script.run`. */
export type Action = (script: Script, command: Command) => Outcome | "more";

interface Loop {
  /** The place of the first command of its body. */
  readonly start: number;
  readonly items: readonly Bytes[];
  index: number;
}

export const scripts = new Slot<Script>({ endsAtRedirect: true });

/** A location's commands, as one request runs them. */
export class Script {
  /** The place of the command that is to run next. */
  position = 0;
  loop: Loop | undefined = undefined;
  hasWritten = false;
  /** When `echo_reset_timer` last ran. */
  timerStart: number | undefined = undefined;

  constructor(
    readonly exchange: Exchange,
    readonly commands: readonly Command[],
    private readonly actions: Readonly<Record<string, { readonly run: Action }>>,
    private readonly status: number,
  ) {}

  readonly run: Handler = () => {
    while (this.position < this.commands.length) {
      const command = this.commands[this.position++];
      const outcome = this.actions[command.name].run(this, command);
      if (outcome !== "more") return outcome;
    }
    return this.end();
  };

  startOutput(): boolean {
    const { exchange } = this;
    const { response } = exchange.request;
    if (response.headersSent) return true;
    response.status = this.status;
    setDefaultType(exchange);
    response.headers.delete("Content-Length");
    response.headers.delete("Accept-Ranges");
    return exchange.output.start();
  }

  send(text: Bytes): Outcome | "more" {
    this.hasWritten = true;
    return this.startOutput() && (text === "" || this.exchange.output.write(text)) ? "more" : abort(this.exchange);
  }

  end(): Outcome {
    return this.startOutput() && this.exchange.output.end() ? "done" : abort(this.exchange);
  }

  /** Logs a mistake. Without a status, the connection is dropped. */
  fail(message: Bytes, status?: number): Outcome {
    this.exchange.request.log(LogLevel.Error, message);
    return status ?? abort(this.exchange);
  }
}
