import { LogLevel } from "../../runtime/request/log.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { list, optional } from "../config/setting.js";
import { orOff, text } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { abandon } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";
import { adoptHeaders, createSubrequest } from "../core/subrequests.js";
import { expand, setVariable } from "../core/variables.js";

const directives = {
  auth_request: optional("The URI to ask, or `off`.", orOff(text)),
  auth_request_set: list("Sets a variable from the subrequest's.", { args: [2, 2] }, (reading) => [
    { variable: reading.assignedVariable(reading.args[0]), value: reading.template(reading.args[1]) },
  ]),
};

type AuthConf = Conf<typeof directives>;

function ask(exchange: Exchange, conf: AuthConf, uri: Bytes): Outcome {
  return exchange.wait((resume) => {
    const child: Exchange | undefined = createSubrequest(exchange, uri, "", {
      write: () => true,
      finish: () => resume(() => judge(exchange, conf, child!)),
    });
    if (!child) return resume(() => 500);
    child.variables = exchange.variables ??= new Map();
    child.request.body = undefined;
    child.request.response.headerOnly = true;
    return () => abandon(child);
  });
}

function judge(exchange: Exchange, conf: AuthConf, child: Exchange): Outcome {
  const { status, headers } = child.request.response;
  adoptHeaders(exchange, child, { added: true });
  for (const { variable, value } of conf.auth_request_set) setVariable(exchange, variable, expand(child, value));
  const challenges = status === 401 ? headers.getAll("WWW-Authenticate") : [];
  for (const challenge of challenges) exchange.request.response.headers.add("WWW-Authenticate", challenge);
  if (status === 401 || status === 403) return status;
  if (status >= 200 && status < 300) return "allow";
  exchange.request.log(LogLevel.Error, `auth request unexpected status: ${status}`);
  return 500;
}

export const authRequest = defineModule({
  name: "Auth request",
  summary: "Lets a request in when a subrequest answers 2xx, and keeps it out on 401 or 403.",
  directives,
  phases: {
    access(conf) {
      const uri = conf.auth_request;
      return uri === undefined ? undefined : (exchange) => ask(exchange, conf, uri);
    },
  },
});
