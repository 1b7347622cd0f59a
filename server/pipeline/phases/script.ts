// The rewrite module: `set`, `rewrite`, `if`, `return` and `break`.

import { runSet } from "../../../runtime/request/immediate-phases.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { querySuffix, splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Condition, RewriteStep, Step } from "../../config/site.js";
import { LoadFailure } from "../code.js";
import type { Exchange } from "../exchange.js";
import { contentTypeFor } from "../output/content-type.js";
import { isRedirect } from "../output/status.js";
import { escapeArgument, unescapeRedirect } from "../routing/escapes.js";
import { fromPrefix, inspectFile } from "../routing/files.js";
import { matches } from "../routing/patterns.js";
import { expand, isTrue } from "../variables/template.js";
import { redirectTo, respondWithStatus, respondWithText } from "./ending.js";
import { loadHandler } from "./lua.js";

/** Whether the URI was changed, so that its location must be found again, or the request has its answer. */
type Outcome = "same" | "changed" | "answered";

export function runScript(exchange: Exchange, script: readonly Step[]): Outcome {
  const state = { changed: false };
  return runSteps(exchange, script, state) ?? (state.changed ? "changed" : "same");
}

/** Undefined when the script goes on after these steps. */
function runSteps(exchange: Exchange, steps: readonly Step[], state: { changed: boolean }): Outcome | undefined {
  for (const step of steps) {
    let outcome: Outcome | undefined;
    if (step.kind === "set") exchange.setVariable(step.variable, expand(exchange, step.value));
    else if (step.kind === "setByLua") outcome = setByLua(exchange, step);
    else if (step.kind === "return") outcome = answer(exchange, step);
    else if (step.kind === "break") outcome = stay(exchange, state.changed);
    else if (step.kind === "rewrite") outcome = rewrite(exchange, step, state);
    else if (holds(exchange, step.condition) !== step.condition.negated) {
      // Under `limit_except`, its own access rules stay in force.
      if (step.branch && exchange.settings !== exchange.location?.limitExcept?.settings)
        exchange.use(step.branch.settings);
      if (step.branch) exchange.content = step.branch.content;
      outcome = runSteps(exchange, step.script, state);
    }
    if (outcome) return outcome;
  }
  return undefined;
}

function stay(exchange: Exchange, changed: boolean): Outcome {
  if (changed) exchange.matchedUri = undefined;
  return "same";
}

function setByLua(exchange: Exchange, step: Extract<Step, { kind: "setByLua" }>): Outcome | undefined {
  const handler = loadHandler(exchange, step.code);
  const args = step.args.map((arg) => expand(exchange, arg));
  const value = handler instanceof LoadFailure ? undefined : runSet(exchange.request, handler, args);
  if (value !== undefined) return void exchange.setVariable(step.variable, value);
  respondWithStatus(exchange, 500, handler instanceof LoadFailure ? handler : undefined);
  return "answered";
}

function answer(exchange: Exchange, { status, text }: Extract<Step, { kind: "return" }>): Outcome {
  if (isRedirect(status)) redirectTo(exchange, status, expand(exchange, text ?? ""));
  else if (status >= 400 && !text) respondWithStatus(exchange, status);
  else {
    const { response } = exchange.request;
    response.status = exchange.errorStatus || status;
    if (!response.headers.has("Content-Type")) response.headers.set("Content-Type", contentTypeFor(exchange));
    respondWithText(exchange, expand(exchange, text ?? ""));
  }
  return "answered";
}

function match(exchange: Exchange, pattern: RewriteStep["pattern"], subject: Bytes): boolean {
  exchange.captures = undefined;
  return matches(pattern, subject, exchange);
}

function rewrite(exchange: Exchange, step: RewriteStep, state: { changed: boolean }): Outcome | undefined {
  const { request } = exchange;
  const { flag } = step;
  if (!match(exchange, step.pattern, request.uri)) return undefined;
  // The captures come from a decoded path. If the client escaped any of it, they are escaped again.
  const escape = /[%+]/.test(splitTarget(exchange.client.target)[0]) ? escapeArgument : undefined;
  const path = expand(exchange, step.path, typeof flag === "number" ? escape : undefined);
  const own = step.args === undefined ? undefined : expand(exchange, step.args, escape);
  // Dropping a query empties it; a missing one stays missing.
  const kept = step.keepsArgs ? request.args : request.args && "";
  const args = own === undefined ? kept : own + (kept ? `&${kept}` : "");
  if (typeof flag === "number") {
    redirectTo(exchange, flag, unescapeRedirect(path) + querySuffix(args));
    return "answered";
  }
  if (path === "") {
    request.log(LogLevel.Error, "the rewritten URI has a zero length");
    respondWithStatus(exchange, 500);
    return "answered";
  }
  request.uri = path;
  request.args = args;
  request.isInternal = request.targetChanged = state.changed = true;
  if (flag === "break") return stay(exchange, true);
  return flag === "last" ? "changed" : undefined;
}

function holds(exchange: Exchange, condition: Condition): boolean {
  const subject = expand(exchange, condition.subject);
  if (condition.test === "truth") return isTrue(subject);
  if (condition.test === "equal") return subject === expand(exchange, condition.value);
  if (condition.test === "match") return match(exchange, condition.pattern, subject);
  const file = subject === "" ? undefined : inspectFile(fromPrefix(exchange.engine.site.prefix, subject));
  if (!file || file instanceof Error) return false;
  if (condition.test === "-f") return file.isFile();
  if (condition.test === "-d") return file.isDirectory();
  return condition.test === "-e" || (file.mode & 0o100) !== 0;
}
