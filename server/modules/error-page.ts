import { escapeUri } from "../../runtime/codec/uri.js";
import { splitTarget } from "../../runtime/request/query.js";
import type { Reading } from "../config/reading.js";
import { UP_TO_IF } from "../config/scope.js";
import { list, scalar } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { flag, integer } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { respondWithPage } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";
import { splitExpanded } from "../core/paths.js";
import { redirectInternally } from "../core/redirects.js";
import { Slot } from "../core/state.js";
import { isRedirect, publicStatus, statusPage } from "../core/status.js";
import { expand } from "../core/variables.js";
import { refreshPage } from "./browser.js";

interface ErrorPage {
  readonly status: number;
  readonly target: Template;
  /** The status that the client gets: 0 for the target's own. */
  readonly answer: number;
  /** Whether that was written after a `=`. */
  readonly overrides: boolean;
}

function readErrorPages(reading: Reading): ErrorPage[] {
  const codes = reading.args.slice(0, -1);
  const target = reading.template(reading.args[codes.length]);
  const override = codes.length > 1 && codes[codes.length - 1][0] === "=" ? codes.pop()?.slice(1) : undefined;
  return codes.map((code) => {
    const status = integer(code, reading);
    if (status < 300 || status > 599 || status === 499) {
      throw reading.mistake(`value "${code}" must be between 300 and 599`);
    }
    const overrides = override !== undefined;
    return { status, target, answer: overrides ? integer(override || "0", reading) : status, overrides };
  });
}

const directives = {
  error_page: list(
    "Answers these statuses from a URI or `@name`.",
    { in: UP_TO_IF, args: [2, Infinity] },
    readErrorPages,
  ),
  recursive_error_pages: scalar("Lets an error page have one of its own.", flag, false),
};

/** Set once the request may have no further error page. */
const exhausted = new Slot<boolean>();

function choosePage(exchange: Exchange, conf: Conf<typeof directives>, status: number): Outcome | undefined {
  if (exhausted.get(exchange) || exchange.uriChangesLeft < 0) return undefined;
  exhausted.set(exchange, !conf.recursive_error_pages);
  const page = conf.error_page.find((candidate) => candidate.status === status);
  return page && showPage(exchange, page);
}

function showPage(exchange: Exchange, { target, answer, overrides }: ErrorPage): Outcome {
  const { request } = exchange;
  const { response } = request;
  response.errorStatus = publicStatus(answer);
  const uri = expand(exchange, target);
  if (uri[0] !== "/" && uri[0] !== "@") {
    response.errorStatus = overrides && isRedirect(answer) ? answer : 302;
    response.headers.set("Location", escapeUri(uri, "headerValue"));
    return refreshPage(exchange) ?? respondWithPage(exchange, statusPage(response.errorStatus));
  }
  if (uri[0] === "@") return redirectInternally(exchange, uri);
  if (request.method !== "HEAD") request.method = "GET";
  return redirectInternally(exchange, ...(typeof target === "string" ? splitTarget(uri) : splitExpanded(uri)));
}

export const errorPage = defineModule({
  name: "Error pages",
  summary: "Answers a status with a page of the site's own.",
  directives,
  onStatus: (conf) =>
    conf.error_page.length > 0 ? (exchange, status) => choosePage(exchange, conf, status) : undefined,
});

export const hasErrorPage = ({ settings }: Exchange, status: number): boolean =>
  errorPage.confOf(settings).error_page.some((page) => page.status === status);
