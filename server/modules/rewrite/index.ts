import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { defineModule } from "../../core/module.js";
import { REWRITE_DIRECTIVES, type RewriteConf } from "./directives.js";
import { ScriptRun } from "./run.js";

function uninitialized({ request }: Exchange, conf: RewriteConf, name: Bytes): Bytes {
  if (conf.uninitialized_variable_warn) request.log(LogLevel.Warn, `using uninitialized "${name}" variable`);
  return "";
}

export const rewrite = defineModule({
  name: "Rewrite",
  summary:
    "A script for each server and location. A pattern's groups become `$1` to `$9`, or variables of their names.",
  directives: REWRITE_DIRECTIVES,
  declaredVariables: ({ set_variables: names }) =>
    names.map((name) => [name, { weak: true, get: (exchange, conf) => uninitialized(exchange, conf, name) }]),
  phases: {
    serverRewrite: ({ server_script: script }) =>
      script.length > 0 ? (exchange) => new ScriptRun(exchange).run(script) : undefined,
    rewrite: ({ script }) => (script.length > 0 ? (exchange) => new ScriptRun(exchange).run(script) : undefined),
  },
});
