import { BACKEND_SERVER } from "./backend.js";
import { headerValue } from "./client.js";
import { type Difference, differingParts, type Part } from "./compare.js";
import {
  CHUNKED,
  fileContent,
  formatLogFormat,
  type Scenario,
  formatDirectives,
  type Request,
  requestBytes,
} from "./scenario.js";
import type { Answer } from "./site.js";

const quote = (value: unknown): string => JSON.stringify(value);

const template = (text: string): string => `\`${text.replace(/[\\`]|\$\{/g, "\\$&").replaceAll("\n", "\n    ")}\``;

/** As spec/cases writes a request. */
function formatRequest(request: Request, host: string): string {
  const { method, target, version, headers, body } = request;
  if (headers.includes(CHUNKED)) return requestBytes(request).replace("localhost", host);
  const line = `${method} ${target}${version === "1.0" ? " HTTP/1.0" : ""}`;
  return [line, ...(host === "localhost" ? [] : [`Host: ${host}`]), ...headers, ...(body ? ["", body] : [])].join("\n");
}

/** A header that is repeated counts each time. */
function missingFrom(others: readonly string[], headers: readonly string[]): string[] {
  const missing = [...headers];
  for (const header of others) if (missing.includes(header)) missing.splice(missing.indexOf(header), 1);
  return missing;
}

/** A part of an answer, without the headers that the other answer has too. */
function formatPart(part: Part, answer: Answer, other: Answer): string {
  if (part === "headers") return quote(missingFrom(other.headers, answer.headers));
  if (part !== "backend") return quote(answer[part]);
  const requests = answer.backend.map(({ line, headers, body }, at) =>
    [line, ...missingFrom(other.backend[at]?.headers ?? [], headers), body].filter(Boolean),
  );
  return quote(requests);
}

function describeAnswers(difference: Difference): string[] {
  if (difference.part === "configuration") return [`nginx: ${difference.nginx}`, `ours:  ${difference.ours}`];
  if (difference.part === "survival") return [`nginx: ${difference.nginx.status}`, `ours:  ${difference.ours}`];
  const { nginx, ours } = difference;
  const firstError = ({ errorLog }: Answer) =>
    /^.*?\] (?:\d+#\d+: )?(?:\*\d+ )?(?!.*record\()(.*?)(, client:|$)/m.exec(errorLog)?.[1];
  return [
    ...differingParts(nginx, ours).flatMap((part) => [
      `${part}, nginx: ${formatPart(part, nginx, ours)}`,
      `${part}, ours:  ${formatPart(part, ours, nginx)}`,
    ]),
    ...(firstError(nginx) ? [`nginx logged: ${firstError(nginx)}`] : []),
    ...(firstError(ours) ? [`we logged:    ${firstError(ours)}`] : []),
  ];
}

/** nginx's answer, as a spec case expects it. */
function expectation(difference: Difference): object {
  if (difference.part === "configuration") return {};
  const { nginx } = difference;
  const status = parseInt(nginx.status) || 0;
  if (difference.part === "survival") return { status };
  const { ours } = difference;
  const parts = differingParts(nginx, ours);
  const changed = [...missingFrom(ours.headers, nginx.headers), ...missingFrom(nginx.headers, ours.headers)];
  const headers = changed.map((header) => {
    const name = header.split(":")[0];
    const values = nginx.headers.flatMap((line) => headerValue([line], name) ?? []);
    return [name, values.length > 0 ? values.join(" | ") : null];
  });
  return {
    status,
    ...(difference.part === "headers" && { headers: Object.fromEntries(headers) }),
    ...(parts.includes("body") && !/\(page |PREFIX/.test(nginx.body) && { body: nginx.body }),
    ...(parts.includes("complete") && { complete: nginx.complete }),
    ...(difference.part === "accessLog" && { files: { "access.log": nginx.accessLog } }),
  };
}

/** A spec case's first server comes before its `http`, where no `log_format` can reach it, so this adds a second. */
const loggedServer = (scenario: Scenario): string => `${formatLogFormat(scenario)}
server { listen 127.0.0.1:PORT; server_name logged; access_log access.log chosen;
${formatDirectives(scenario.server)} }`;

/** An entry for `play` in spec/cases, with both answers in comments above it. */
export function formatDifference(name: string, difference: Difference): string {
  const { scenario, part } = difference;
  const isLogged = scenario.logged.length > 0 || part === "accessLog";
  const server = formatDirectives(scenario.server);
  const http = [
    formatDirectives(scenario.http),
    isLogged && loggedServer(scenario),
    server.includes("proxy_pass") && BACKEND_SERVER,
  ].filter(Boolean);
  const files = scenario.files.map((file) => [file, fileContent(file)]);
  const requests = scenario.requests.map((request) => {
    const text = formatRequest(request, isLogged ? "logged" : "localhost");
    const expected = quote(expectation(difference));
    return `${quote(text)}: ${isLogged ? expected.replaceAll("localhost", "logged") : expected}`;
  });
  const fields = [
    http.length > 0 && `http: ${template(http.join("\n"))}`,
    !isLogged && `server: ${template(server)}`,
    files.length > 0 && `files: ${quote(Object.fromEntries(files))}`,
    `requests: { ${requests.join()} }`,
  ].filter(Boolean);
  return [
    ...describeAnswers(difference).map((line) => line.replace(/^/gm, "// ")),
    `${quote(name)}: {`,
    ...fields.map((field) => `  ${field},`.replaceAll("BACKEND", "PORT")),
    "},",
  ].join("\n");
}
