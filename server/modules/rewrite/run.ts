import { LogLevel } from "../../../runtime/request/log.js";
import { querySuffix } from "../../../runtime/request/query.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import { setDefaultType } from "../../core/content-type.js";
import { escapeArgument, unescapeRedirect } from "../../core/escapes.js";
import type { Exchange } from "../../core/exchange.js";
import { fromPrefix } from "../../core/files.js";
import { respondWithText } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { hasEscapes } from "../../core/paths.js";
import { matches } from "../../core/patterns.js";
import { redirectClient } from "../../core/redirects.js";
import { isRedirect } from "../../core/status.js";
import { expand, isTrue, setVariable } from "../../core/variables.js";
import { inspectServed } from "../static/symlinks.js";
import type { RewriteConf } from "./directives.js";
import { computations, type ComputeStep, type Condition, type RewriteStep, type ScriptStep } from "./script.js";

/** One run of a block's script. */
export class ScriptRun {
  /** Captures come from a decoded path. If the client escaped any of it, this escapes them again. */
  private readonly escape: typeof escapeArgument | undefined;
  /** As in nginx, the values of `set` and `if` have their captures escaped only until a `rewrite` has matched. */
  private escapeValue: typeof escapeArgument | undefined;

  constructor(private readonly exchange: Exchange) {
    this.escape = exchange.kind === "main" && hasEscapes(exchange.client.target) ? escapeArgument : undefined;
    this.escapeValue = this.escape;
  }

  run(script: readonly ScriptStep[]): Outcome {
    return this.runSteps(script) ?? "next";
  }

  private value(template: Template): Bytes {
    return expand(this.exchange, template, this.escapeValue);
  }

  /** An outcome ends the script. */
  private runSteps(steps: readonly ScriptStep[]): Outcome | undefined {
    for (const step of steps) {
      const outcome = this.runStep(step);
      if (outcome !== undefined) return outcome;
    }
    return undefined;
  }

  private runStep(step: ScriptStep): Outcome | undefined {
    const { exchange } = this;
    switch (step.kind) {
      case "set":
        return void setVariable(exchange, step.variable, this.value(step.value));
      case "compute":
        return this.compute(step);
      case "return":
        return answer(exchange, step.status, step.text);
      case "break":
        if (exchange.request.needsLocation) keepLocation(exchange.request);
        return "next";
      case "rewrite":
        return this.rewrite(step);
      case "if":
        if (this.holds(step.condition) === step.condition.negated) return undefined;
        // Under `limit_except`, its own access rules stay in force.
        if (step.isBranch && exchange.settings !== exchange.location?.limitExcept?.block.settings) {
          exchange.use(step.block);
        }
        return this.runSteps((step.block.settings as RewriteConf).script);
    }
  }

  private rewrite(step: RewriteStep): Outcome | undefined {
    const { exchange, escape } = this;
    const { request } = exchange;
    const { flag } = step;
    if (!matchAfresh(exchange, step.pattern, request.uri)) return undefined;
    request.isInternal = request.targetChanged = request.needsLocation = true;
    if (flag === "break" || typeof flag === "number") keepLocation(request);
    this.escapeValue = undefined;
    const path = expand(exchange, step.path, typeof flag === "number" ? escape : undefined);
    const own = step.args === undefined ? undefined : expand(exchange, step.args, escape);
    // Dropping a query empties it; a missing one stays missing.
    const kept = step.keepsArgs ? request.args : request.args && "";
    const args = own === undefined ? kept : own + (kept ? `&${kept}` : "");
    if (typeof flag === "number") {
      const query = own === undefined ? querySuffix(args) : `?${args}`;
      const url = unescapeRedirect(path) + query;
      trace(exchange, () => `rewritten redirect: "${url}"`);
      return redirectClient(exchange, flag, url);
    }
    request.uri = path;
    request.args = args;
    trace(exchange, () => `rewritten data: "${path}", args: "${args ?? ""}"`);
    if (path !== "") return flag === undefined ? undefined : "next";
    request.log(LogLevel.Error, "the rewritten URI has a zero length");
    return 500;
  }

  private compute({ variable, by, data, args }: ComputeStep): Outcome | undefined {
    const { exchange } = this;
    const values = args.map((arg) => this.value(arg));
    const result = computations(exchange.worker).get(by)!(exchange, data, values);
    return typeof result === "number" ? result : void setVariable(exchange, variable, result);
  }

  private holds(condition: Condition): boolean {
    const subject = this.value(condition.subject);
    if (condition.test === "truth") return isTrue(subject);
    if (condition.test === "equal") return subject === this.value(condition.value);
    if (condition.test === "match") return matchAfresh(this.exchange, condition.pattern, subject);
    return subject !== "" && isFileOfKind(this.exchange, subject, condition.test);
  }
}

function keepLocation(request: Request): void {
  request.needsLocation = request.fitsLocation = false;
}

function answer(exchange: Exchange, status: number, template: Template = ""): Outcome {
  if (status >= 400 && template === "") return status;
  exchange.ignoreBody();
  exchange.request.response.status = status;
  const text = expand(exchange, template);
  if (isRedirect(status)) return redirectClient(exchange, status, text);
  setDefaultType(exchange);
  return respondWithText(exchange, text);
}

/** Unlike a location's or a map's, a script's pattern drops the captures when it fails. */
function matchAfresh(exchange: Exchange, pattern: Pattern, subject: Bytes): boolean {
  exchange.captures = undefined;
  const isMatch = matches(pattern, subject, exchange);
  trace(exchange, () => `"${pattern.source}" ${isMatch ? "matches" : "does not match"} "${subject}"`);
  return isMatch;
}

function trace({ request, settings }: Exchange, message: () => Bytes): void {
  if ((settings as RewriteConf).rewrite_log) request.log(LogLevel.Notice, message());
}

function isFileOfKind(exchange: Exchange, path: Bytes, test: "-f" | "-d" | "-e" | "-x"): boolean {
  const file = inspectServed(exchange, fromPrefix(exchange.worker.site.prefix, path));
  if (file instanceof Error) return false;
  if (test === "-f") return file.isFile();
  if (test === "-d") return file.isDirectory();
  return test === "-e" || (file.mode & 0o100) !== 0;
}
