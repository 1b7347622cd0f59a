// Lua gets every body as it was sent. The application's hooks get a small JSON or form body parsed, as on its own routes.

import { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest, preParsingHookHandler } from "fastify";

const WELL_FORMED_TYPE = /^[\w.+-]+\/[\w.+-]+(?:; ?[\w-]+=[\w.+-]+)*$/;
const FORM = "application/x-www-form-urlencoded";

type Parse = (request: FastifyRequest, text: string, done: (error: Error | null, body?: unknown) => void) => void;

/** By request: the body that Lua is to read, and the type that Fastify was not shown. */
const bodies = new WeakMap<FastifyRequest, Readable>();
const hiddenTypes = new WeakMap<FastifyRequest, string | undefined>();

export function bodyOf(request: FastifyRequest): Readable {
  restoreType(request);
  return bodies.get(request) ?? request.raw;
}

/** The last `preParsing` hook of a site's routes. */
export const beforeParsing: preParsingHookHandler = (request, _reply, payload, done) => {
  const { raw } = request;
  const { headers, method } = raw;
  const type = headers["content-type"];
  if (payload !== raw) bodies.set(request, payload as Readable);
  // Fastify answers 415 to a type that it cannot parse.
  if (method !== "GET" && (type === undefined ? method === "QUERY" : !WELL_FORMED_TYPE.test(type))) {
    hiddenTypes.set(request, type);
    headers["content-type"] = "application/octet-stream";
  }
  const isFramed = headers["content-length"] !== undefined || headers["transfer-encoding"] !== undefined;
  if (isFramed || method === "GET" || method === "HEAD" || !isInjected(request)) return done(null, payload);
  // `inject` sends a stream with neither of the headers that announce a body.
  raw.once("readable", () => {
    if (raw.readableLength > 0) headers["transfer-encoding"] = "chunked";
    process.nextTick(done, null, payload);
  });
};

const isInjected = ({ raw }: FastifyRequest): boolean => raw instanceof Readable && raw.complete === undefined;

function restoreType(request: FastifyRequest): void {
  if (!hiddenTypes.has(request)) return;
  const { headers } = request.raw;
  const type = hiddenTypes.get(request);
  hiddenTypes.delete(request);
  if (type === undefined) delete headers["content-type"];
  else headers["content-type"] = type;
}

/** Replaces the parsers of a context that holds only a site's routes. */
export function takeBodiesRaw(app: FastifyInstance): void {
  const { bodyLimit = 0, onProtoPoisoning = "error", onConstructorPoisoning = "error" } = app.initialConfig;
  const parsers = new Map<string, Parse>();
  parsers.set("application/json", app.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning));
  if (app.hasContentTypeParser(FORM)) parsers.set(FORM, (_request, text, done) => done(null, parseForm(text)));
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (request, payload, done) => {
    restoreType(request);
    const { headers } = request.raw;
    const parse = parsers.get(headers["content-type"]?.split(";", 1)[0].trim().toLowerCase() ?? "");
    if (!parse || payload !== request.raw || !(Number(headers["content-length"]) <= bodyLimit)) {
      return done(null, payload);
    }
    payload.toArray().then((chunks: (Buffer | string)[]) => {
      const whole = Buffer.concat(chunks.map((chunk) => Buffer.from(chunk)));
      const body = new Readable({ read() {} });
      body.push(whole);
      body.push(null);
      bodies.set(request, body);
      // A body that does not parse is still Lua's to judge.
      parse(request, whole.toString(), (error, parsed) => done(null, error ? undefined : parsed));
    }, done);
  });
}

const parseForm = (text: string) => process.getBuiltinModule("node:querystring").parse(text, "&", "=", { maxKeys: 0 });
