// All that may differ. Site puts PORT, BACKEND and PREFIX in place of each server's own ports and folder,
// and cuts a body off at its Content-Length.
import { headerValue } from "./client.js";
import { formatConfig, type Scenario } from "./scenario.js";
import type { Answer } from "./site.js";

interface Allowance {
  readonly name: string;
  readonly reason: string;
}

interface Mask extends Allowance {
  readonly apply: (answer: Answer) => Answer;
}

interface Exemption extends Allowance {
  /** Whether it needs a shrunk scenario, in which every directive is a cause of the difference. */
  readonly whenShrunk?: boolean;
  readonly covers: (scenario: Scenario, nginx: Answer) => boolean;
}

const nameOf = (header: string): string => header.split(":")[0].toLowerCase();

const without = (name: string, headers: readonly string[]): string[] =>
  headers.filter((header) => nameOf(header) !== name);

const sorted = (headers: readonly string[]): string[] =>
  headers
    .map((header) => `${nameOf(header)}: ${header.slice(nameOf(header).length + 1).trim()}`)
    .sort((one, other) => nameOf(one).localeCompare(nameOf(other)));

function relativeExpiry(header: string, date: string | undefined): string {
  const minutes = Math.round((Date.parse(header.slice("expires:".length)) - Date.parse(date ?? "")) / 60_000);
  return nameOf(header) === "expires" && Math.abs(minutes) <= 24 * 60 ? `expires: in ${minutes} minutes` : header;
}

/** Applied, in order, to both answers before they are compared. */
export const MASKS: readonly Mask[] = [
  {
    name: "the order of different headers, and the case of their names",
    reason: "HTTP gives them no meaning",
    apply: (answer) => ({
      ...answer,
      headers: sorted(answer.headers),
      backend: answer.backend.map((request) => ({ ...request, headers: sorted(request.headers) })),
    }),
  },
  {
    name: "the time in Date, and in an Expires that counts from it",
    reason: "the servers do not answer in the same second",
    apply: (answer) => ({
      ...answer,
      headers: without("date", answer.headers).map((header) =>
        relativeExpiry(header, headerValue(answer.headers, "date")),
      ),
    }),
  },
  {
    name: "the Server header",
    reason: "documented: it says resty",
    apply: (answer) => ({ ...answer, headers: without("server", answer.headers) }),
  },
  {
    name: "the boundary between several ranges",
    reason: "it is a serial number",
    apply: (answer) => JSON.parse(JSON.stringify(answer).replace(/0{10}\d{10}/g, "N".repeat(20))) as Answer,
  },
  {
    name: "the text of a built-in page, and its length",
    reason: "the pages are the server's own; which of them is sent is compared",
    apply: (answer) => {
      const body = answer.body.replace(/<html>\s*<head><title>(\d+)[^]*?<\/html>\r\n/gi, "(page $1)");
      const isHeadOfPage = body === "" && headerValue(answer.headers, "content-type")?.startsWith("text/html");
      const hasPage = body !== answer.body || (isHeadOfPage && parseInt(answer.status) >= 300);
      return hasPage ? { ...answer, body, headers: without("content-length", answer.headers) } : answer;
    },
  },
];

/** Whether the configuration holds all of these. */
function mentions(scenario: Scenario, ...patterns: RegExp[]): boolean {
  const text = formatConfig(scenario);
  return patterns.every((pattern) => pattern.test(text));
}

const isHttp10 = ({ requests }: Scenario): boolean => requests[0].version === "1.0";

/** The known differences that the generator can reach. One that is covered is only counted. */
export const EXEMPTIONS: readonly Exemption[] = [
  {
    name: "a wrong length in a proxied request",
    reason: "documented: the body's length is always the server's own",
    covers: (_, nginx) =>
      nginx.backend.some(({ headers, body }) => Number(headerValue(headers, "content-length") ?? 0) !== body.length),
  },
  {
    name: "a text that outgrows its buffer in nginx",
    reason: "a fault of nginx: a map changed a capture after it was measured, and builds with no check overrun memory",
    covers: (_, nginx) => nginx.errorLog.includes("no buffer space in script copy"),
  },
  {
    name: "a path beside the root",
    reason: "documented: a path never leaves its root",
    covers: (_, nginx) => /"PREFIX\/(html|other)[^/"]/.test(nginx.errorLog),
  },
  {
    name: "a space or a line break in a proxied path",
    reason: "documented: it is percent-encoded",
    covers: (_, nginx) => nginx.backend.some(({ line }) => line.split(" ").length !== 3),
  },
  {
    name: "$args after a fallback with no query",
    reason: "a fault of nginx: whether it is empty or missing depends on memory that was never set",
    whenShrunk: true,
    covers: (scenario) =>
      mentions(scenario, /(try_files|error_page) [^;]* \/[^ ;?]*;/, /(show\(ngx\.var\.|\$)(args|query_string)/),
  },
  {
    name: "headers that nginx's own subrequests add or remove",
    reason: "a fault of nginx: two requests change one list, each with its own idea of where it ends",
    whenShrunk: true,
    covers: (scenario) =>
      mentions(scenario, /auth_request |echo_location /, /req\.(set|clear)_header|more_\w+_input_headers/),
  },
  {
    name: "two Location headers",
    reason: "a fault of nginx: ngx.redirect leaves an earlier one, and browsers refuse the pair",
    covers: (_, nginx) => nginx.headers.filter((header) => nameOf(header) === "location").length > 1,
  },
  {
    name: "output for HTTP/1.0 before the content phase",
    reason: "a fault of nginx: the output is lost, and the request goes on as if it had been let in",
    whenShrunk: true,
    covers: (scenario) =>
      isHttp10(scenario) && mentions(scenario, /(rewrite|access)_by_lua_block [^]*ngx\.(say|print)/),
  },
  {
    name: "a body with a 204 or 304",
    reason: "a fault of nginx: it sends what Lua wrote for HTTP/1.0, though these have no body",
    covers: (_, nginx) => /^(204|304)/.test(nginx.status) && nginx.body !== "",
  },
  {
    name: "output before set_method(HEAD) or exit(204)",
    reason: "a fault of nginx: the response is never ended, and what was buffered is lost",
    whenShrunk: true,
    covers: (scenario, nginx) => !nginx.complete && mentions(scenario, /ngx\.(say|print)[^]*(HTTP_HEAD\)|exit\(204)/),
  },
  {
    name: "a filter's status in a subrequest, or with an error page",
    reason: "a fault of nginx: it drops the connection, or lets the first handler write into the page",
    whenShrunk: true,
    covers: (scenario) => {
      const exits = mentions(scenario, /header_filter_by_lua_block [^]*ngx\.exit/);
      const mayFail = scenario.requests[0].headers.some((header) => /^If-(Match|Unmodified)/.test(header));
      if (exits && mentions(scenario, /auth_request |echo_location |location\.capture/)) return true;
      return (exits || mayFail) && mentions(scenario, /error_page /);
    },
  },
  {
    name: "a Content-Length that Lua has cleared",
    reason: "a fault of nginx: a later handler's length is lost too, which leaves the body with no framing",
    whenShrunk: true,
    covers: (scenario) => mentions(scenario, /ngx\.header\.content_length = nil/),
  },
  {
    name: "a second if, after one with a content handler",
    reason: "a fault of nginx: the first one's handler runs without its settings",
    whenShrunk: true,
    covers: (scenario) => mentions(scenario, /if \([^]*(proxy_pass|content_by_lua|echo)[^]*if \(/),
  },
  {
    name: "a capture that replaces its body",
    reason: "a fault of nginx: its parent gets that body too, and keeps its own Content-Length",
    whenShrunk: true,
    covers: (scenario) => mentions(scenario, /location\.capture/, /set_body_data/),
  },
  {
    name: "a capture after a jump by set_uri",
    reason: "a fault of nginx: the capture's output goes to the client, before the head",
    whenShrunk: true,
    covers: (scenario, nginx) =>
      mentions(scenario, /set_uri\(.*true\)/, /location\.capture/) &&
      (nginx.status === "none" || mentions(scenario, /server_rewrite_by_lua_block /)),
  },
  {
    name: "an empty header in a capture",
    reason: "a fault of nginx: proxy_set_header does not replace it",
    whenShrunk: true,
    covers: (scenario) =>
      scenario.requests[0].headers.some((header) => header.endsWith(":")) && mentions(scenario, /location\.capture/),
  },
  {
    name: "a body that is read after it was discarded",
    reason: "in nginx it depends on how much had arrived",
    whenShrunk: true,
    covers: (scenario) => mentions(scenario, /discard_body/, /read_body/),
  },
  {
    name: "ngx.var.proxy_host",
    reason: "OpenResty patches nginx so that Lua can read it, and other builds do not",
    whenShrunk: true,
    covers: (scenario) => mentions(scenario, /ngx\.var\.proxy_host/, /proxy_pass /),
  },
  {
    name: "how much of a circle of subrequests arrives",
    reason: "the connection is dropped, and each server loses what it has buffered",
    covers: (_, nginx) => !nginx.complete && nginx.errorLog.includes("subrequests cycle"),
  },
];
