// All that may differ. Site puts PORT, BACKEND and PREFIX in place of each server's own ports and folder.
import { headerValue } from "./client.js";
import { type Directive, formatConfig, type Scenario } from "./scenario.js";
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
    name: "output beyond a Content-Length",
    reason: "documented: it is dropped",
    apply: (answer) => ({
      ...answer,
      body: answer.body.slice(0, Number(headerValue(answer.headers, "content-length") ?? Infinity)),
    }),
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

function hasBlock(directives: readonly Directive[], test: (names: string[]) => boolean): boolean {
  if (test(directives.map(({ text }) => text.split(" ")[0]))) return true;
  return directives.some(({ block }) => block && hasBlock(block, test));
}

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
    name: "several ranges",
    reason: "documented: the request gets the whole file",
    covers: (_, nginx) => headerValue(nginx.headers, "content-type")?.startsWith("multipart/byteranges") ?? false,
  },
  {
    name: "try_files after an if that held",
    reason: "documented: it still applies",
    whenShrunk: true,
    covers: ({ server }) => hasBlock(server, (names) => names.includes("if") && names.includes("try_files")),
  },
  {
    name: "$args after a try_files fallback with no query",
    reason: "documented: it is nil, where nginx may give an empty string",
    whenShrunk: true,
    covers: (scenario) =>
      [/try_files [^;?]* \/[^ ;?]*;/, /(show\(ngx\.var\.|log_format .*\$)(args|query_string)/].every((pattern) =>
        pattern.test(formatConfig(scenario)),
      ),
  },
];
