// What is played on both servers. `PORT` stands for the server's port and `BACKEND` for its backend's, everywhere.

/** A directive, or a statement of a Lua block. Each can be dropped alone. */
export interface Directive {
  readonly text: string;
  readonly block?: readonly Directive[];
}

export interface Request {
  readonly method: string;
  readonly target: string;
  readonly version: "1.0" | "1.1";
  readonly headers: readonly string[];
  readonly body: string;
}

export interface Scenario {
  readonly http: readonly Directive[];
  readonly server: readonly Directive[];
  /** The variables of the access log. */
  readonly logged: readonly string[];
  /** Paths below the prefix. */
  readonly files: readonly string[];
  readonly requests: readonly Request[];
}

export const CHUNKED = "Transfer-Encoding: chunked";

export const fileContent = (path: string): string => `file ${path}\n`;

const isLua = ({ text }: Directive): boolean => text.includes("_by_lua_block");

function formatDirective(directive: Directive): string {
  const { text, block } = directive;
  if (!block) return `${text};`;
  const inside = block.map(isLua(directive) ? (statement) => statement.text : formatDirective);
  const line = [text, "{", ...inside, "}"].join(" ");
  if (line.length <= 110) return line;
  return `${text} {\n${inside.join("\n").replace(/^/gm, "  ")}\n}`;
}

export const formatDirectives = (directives: readonly Directive[]): string =>
  directives.map(formatDirective).join("\n");

export const formatLogFormat = ({ logged }: Scenario): string => `log_format chosen "${["log", ...logged].join(" ")}";`;

/** `server_tokens off` keeps the version out of the length of a built-in page, which a variable can show. */
export const formatConfig = (scenario: Scenario): string => `error_log error.log error;
events {}
http {
server_tokens off; client_body_temp_path bodies; proxy_temp_path proxy;
fastcgi_temp_path proxy; scgi_temp_path proxy; uwsgi_temp_path proxy;
${formatLogFormat(scenario)} access_log access.log chosen;
server {
listen 127.0.0.1:PORT; server_name localhost;
${formatDirectives(scenario.server)}
}
${formatDirectives(scenario.http)}
}
`;

export function requestBytes({ method, target, version, headers, body }: Request): string {
  const head = [`${method} ${target} HTTP/${version}`, "Host: localhost", ...headers];
  const isChunked = headers.includes(CHUNKED);
  if (body && !isChunked) head.push(`Content-Length: ${body.length}`);
  const chunk = body && `${body.length.toString(16)}\r\n${body}\r\n`;
  return [...head, "Connection: close", "", isChunked ? `${chunk}0\r\n\r\n` : body].join("\r\n");
}
