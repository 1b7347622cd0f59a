import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { headerValue, parseMessage } from "./client.js";

/** nginx may announce a body that it never sends. */
const BODY_TIMEOUT_MS = 200;

export type Received = NonNullable<ReturnType<typeof parseMessage>>;

/** The backend as a server block, for a spec case. */
export const BACKEND_SERVER = `server { listen 127.0.0.1:PORT; server_name 127.0.0.1; location / { content_by_lua_block {
  local status, name, value = (ngx.var.http_x_reply or "200"):match("(%d+) ?([^=]*)=?(.*)")
  ngx.status = status ngx.header["X-Back"] = "1" ngx.header.content_length = #ngx.var.request + 1
  if name ~= "" then ngx.header[name] = value end ngx.say(ngx.var.request) } } }`;

/** The body is the request line. `X-Reply: STATUS NAME=VALUE` chooses the status and adds a header. */
function reply({ line, headers }: Received): string {
  const wanted = /^(\d+) ?([^=]*)=?(.*)/.exec(headerValue(headers, "x-reply") ?? "");
  const [, status = "200", name = "", value = ""] = wanted ?? [];
  const head = [`HTTP/1.1 ${status} Reply`, "Content-Type: text/plain", "X-Back: 1", "Connection: close"];
  let body = `${line}\n`;
  if (name) head.push(`${name}: ${value}`);
  if (name === "Transfer-Encoding") body = `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`;
  else if (name !== "Content-Length" && status !== "204") head.push(`Content-Length: ${body.length}`);
  const hasBody = !line.startsWith("HEAD ") && status !== "204" && status !== "304";
  return [...head, "", hasBody ? body : ""].join("\r\n");
}

/** What `proxy_pass` reaches. It keeps each request, however malformed. */
export class Backend {
  private readonly received: Received[] = [];
  private readonly server = createServer((socket) => this.serve(socket));

  async listen(): Promise<void> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  /** The requests since the last call. */
  take(): Received[] {
    return this.received.splice(0);
  }

  close(): void {
    this.server.close();
  }

  private serve(socket: Socket): void {
    let raw = "";
    let timer: NodeJS.Timeout | undefined;
    const answer = (request: Received): void => {
      this.received.push(request);
      socket.end(reply(request), "latin1");
    };
    socket.setEncoding("latin1").on("data", (chunk: string) => {
      raw += chunk;
      const request = parseMessage(raw);
      if (!request || socket.writableEnded) return;
      clearTimeout(timer);
      if (request.complete) answer(request);
      else timer = setTimeout(answer, BODY_TIMEOUT_MS, request);
    });
    socket.on("error", () => {}).on("close", () => clearTimeout(timer));
  }
}
