// A response's head on its way into Fastify's reply, for the hooks, and back. What they leave alone keeps nginx's
// order and the case of its name.

import type { FastifyReply } from "fastify";
import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";

/** The application's values for these join Lua's; for any other header, Lua's replace them. */
const CUMULATIVE = new Set(["set-cookie", "vary", "link"]);

export type ReplyFields = ReadonlyMap<Bytes, Bytes[]>;

const valuesOf = (value: number | string | string[] | undefined): Bytes[] =>
  Array.isArray(value) ? value.map(String) : value === undefined ? [] : [`${value}`];

/** Adds the headers that the application has set so far. */
export function mergeReplyHeaders({ request, output }: Exchange, reply: FastifyReply): void {
  const { headers } = request.response;
  for (const [name, value] of Object.entries(reply.getHeaders())) {
    if (name === "connection" && value === "close") output.endsKeepAlive = true;
    if (name === "content-length" || (headers.has(name) && !CUMULATIVE.has(name))) continue;
    for (const each of valuesOf(value)) headers.add(name, each);
  }
}

/** Makes the reply's status and headers those of the response, and gives the headers. */
export function copyHeadToReply(exchange: Exchange, reply: FastifyReply): ReplyFields {
  const { status, headers } = exchange.request.response;
  mergeReplyHeaders(exchange, reply);
  const fields = new Map<Bytes, Bytes[]>();
  headers.forEach((value, written) => {
    const name = lowerCase(written);
    if (name !== "connection" && name !== "transfer-encoding") fields.set(name, [...(fields.get(name) ?? []), value]);
  });
  for (const name of ["set-cookie", "content-length"]) if (reply.hasHeader(name)) reply.removeHeader(name);
  for (const [name, values] of fields) reply.header(name, values.length === 1 ? values[0] : [...values]);
  // `reply.code` refuses a status above 599, which nginx sends.
  reply.raw.statusCode = status;
  return fields;
}

/** Applies what the hooks have changed since `given`. */
export function copyHeadFromReply({ request, output }: Exchange, reply: FastifyReply, given: ReplyFields): void {
  const { response } = request;
  const current = reply.getHeaders() as Record<string, number | string | string[] | undefined>;
  for (const name of given.keys()) if (!Object.hasOwn(current, name)) response.headers.delete(name);
  for (const [name, value] of Object.entries(current)) {
    const values = valuesOf(value);
    const before = given.get(name);
    if (before?.length === values.length && before.every((each, index) => each === values[index])) continue;
    if (name === "connection" && value === "close") output.endsKeepAlive = true;
    response.headers.delete(name);
    for (const each of values) response.headers.add(name, each);
  }
  if (reply.statusCode === response.status) return;
  response.status = reply.statusCode;
  response.headerOnly = request.method === "HEAD" || response.status === 204 || response.status === 304;
  if (response.status === 204) for (const name of ["Content-Type", "Content-Length"]) response.headers.delete(name);
}
