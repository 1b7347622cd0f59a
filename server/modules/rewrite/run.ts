import { LogLevel } from "../../../runtime/request/log.js";
import { querySuffix, splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Pattern } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import { setDefaultType } from "../../core/content-type.js";
import { escapeArgument, unescapeRedirect } from "../../core/escapes.js";
import type { Exchange } from "../../core/exchange.js";
import { fromPrefix, inspectFile } from "../../core/files.js";
import { respondWithText } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { matches } from "../../core/patterns.js";
import { findLocationAgain, redirectClient } from "../../core/redirects.js";
import { isRedirect } from "../../core/status.js";
import { expand, isTrue, setVariable } from "../../core/variables.js";
import type { RewriteConf } from "./directives.js";
import { computations, type ComputeStep, type Condition, type RewriteStep, type ScriptStep } from "./script.js";

/** One run of a block's script. */
export class ScriptRun {
  /** The URI has changed, so its location must be found again. */
  private needsLocation = false;

  constructor(private readonly exchange: Exchange) {}

  /** The search for a location follows anyway. */
  inServer(script: readonly ScriptStep[]): Outcome {
    return this.runSteps(script) ?? "next";
  }

  inLocation(script: readonly ScriptStep[]): Outcome {
    const outcome = this.runSteps(script) ?? "next";
    return outcome === "next" && this.needsLocation ? findLocationAgain(this.exchange) : outcome;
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
        return void setVariable(exchange, step.variable, expand(exchange, step.value));
      case "compute":
        return compute(exchange, step);
      case "return":
        return answer(exchange, step.status, step.text);
      case "break":
        return this.stay();
      case "rewrite":
        return this.rewrite(step);
      case "if":
        if (holds(exchange, step.condition) === step.condition.negated) return undefined;
        // Under `limit_except`, its own access rules stay in force.
        if (step.isBranch && exchange.settings !== exchange.location?.limitExcept?.block.settings) {
          exchange.use(step.block);
        }
        return this.runSteps((step.block.settings as RewriteConf).script);
    }
  }

  /** Ends the script, and keeps the location whatever has become of the URI. */
  private stay(): Outcome {
    if (this.needsLocation) this.exchange.matchedUri = undefined;
    this.needsLocation = false;
    return "next";
  }

  private rewrite(step: RewriteStep): Outcome | undefined {
    const { exchange } = this;
    const { request } = exchange;
    const { flag } = step;
    if (!matchAfresh(exchange, step.pattern, request.uri)) return undefined;
    // The captures come from a decoded path. If the client escaped any of it, they are escaped again.
    const escape = /[%+]/.test(splitTarget(exchange.client.target)[0]) ? escapeArgument : undefined;
    const path = expand(exchange, step.path, typeof flag === "number" ? escape : undefined);
    const own = step.args === undefined ? undefined : expand(exchange, step.args, escape);
    // Dropping a query empties it; a missing one stays missing.
    const kept = step.keepsArgs ? request.args : request.args && "";
    const args = own === undefined ? kept : own + (kept ? `&${kept}` : "");
    if (typeof flag === "number") return redirectClient(exchange, flag, unescapeRedirect(path) + querySuffix(args));
    if (path === "") {
      request.log(LogLevel.Error, "the rewritten URI has a zero length");
      return 500;
    }
    request.uri = path;
    request.args = args;
    request.isInternal = request.targetChanged = this.needsLocation = true;
    if (flag === "break") return this.stay();
    return flag === "last" ? "next" : undefined;
  }
}

function compute(exchange: Exchange, { variable, by, data, args }: ComputeStep): Outcome | undefined {
  const values = args.map((arg) => expand(exchange, arg));
  const result = computations(exchange.worker).get(by)!(exchange, data, values);
  return typeof result === "number" ? result : void setVariable(exchange, variable, result);
}

function answer(exchange: Exchange, status: number, text: Template = ""): Outcome {
  if (isRedirect(status)) return redirectClient(exchange, status, expand(exchange, text));
  if (status >= 400 && text === "") return status;
  exchange.request.response.status = exchange.errorStatus || status;
  setDefaultType(exchange);
  return respondWithText(exchange, expand(exchange, text));
}

/** Unlike a location's or a map's, a script's pattern drops the captures when it fails. */
function matchAfresh(exchange: Exchange, pattern: Pattern, subject: Bytes): boolean {
  exchange.captures = undefined;
  return matches(pattern, subject, exchange);
}

function holds(exchange: Exchange, condition: Condition): boolean {
  const subject = expand(exchange, condition.subject);
  if (condition.test === "truth") return isTrue(subject);
  if (condition.test === "equal") return subject === expand(exchange, condition.value);
  if (condition.test === "match") return matchAfresh(exchange, condition.pattern, subject);
  const file = subject === "" ? undefined : inspectFile(fromPrefix(exchange.worker.site.prefix, subject));
  if (!file || file instanceof Error) return false;
  if (condition.test === "-f") return file.isFile();
  if (condition.test === "-d") return file.isDirectory();
  return condition.test === "-e" || (file.mode & 0o100) !== 0;
}
