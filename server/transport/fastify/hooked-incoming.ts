import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { HeaderList } from "../../../runtime/request/header-list.js";
import type { LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Incoming } from "../incoming.js";
import { writeTo } from "./logger.js";
import type { Mount, Prefix } from "./prefix.js";
import { bodyOf } from "./request-body.js";

/** A request as an application's hooks have left it. */
export class HookedIncoming implements Incoming {
  readonly raw: Incoming["raw"];
  readonly response: Incoming["response"];
  readonly url: Bytes;
  readonly routedUrl: Bytes | undefined;
  readonly headers: Bytes[];
  readonly body: Readable;
  readonly mayHaveHeaders = true;
  readonly mount: Bytes;
  readonly parameters: Mount["parameters"];

  constructor(
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
    prefix: Prefix,
    private readonly isLogged: boolean,
  ) {
    this.raw = request.raw;
    this.response = reply.raw;
    this.url = request.originalUrl;
    this.routedUrl = request.url === this.url ? undefined : request.url;
    this.body = bodyOf(request);
    this.headers = headersAfterHooks(request);
    ({ path: this.mount, parameters: this.parameters } = prefix.mountOfUrl(request.url));
  }

  log(level: LogLevel, message: Bytes): boolean {
    if (this.isLogged) writeTo(this.request.log, level, message);
    return this.isLogged;
  }
}

/** The headers as they were sent, with what the application's hooks have added, changed or removed. */
function headersAfterHooks({ raw, headers: current }: FastifyRequest): Bytes[] {
  const headers = new HeaderList(raw.rawHeaders);
  for (let index = 0; index < raw.rawHeaders.length; index += 2) {
    const name = raw.rawHeaders[index];
    if (current[name.toLowerCase()] === undefined) headers.delete(name);
  }
  for (const name in current) {
    const value = current[name];
    if (value === undefined) continue;
    const text = typeof value === "string" ? value : [value].flat().join(", ");
    const sent = headers.getAll(name);
    // Of a repeated header, Node keeps the first or joins them all.
    if (text === sent[0] || text === sent.join(name === "cookie" ? "; " : ", ")) continue;
    headers.set(name, /[^\0-\xff]/.test(text) ? encodeUtf8(text) : text);
  }
  if (typeof current[":authority"] === "string" && !headers.has("host")) headers.add("host", current[":authority"]);
  return [...headers.raw];
}
