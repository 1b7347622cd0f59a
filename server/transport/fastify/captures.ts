// Captures that reach the application's own routes.

import type { FastifyInstance, HTTPMethods, InjectOptions, LightMyRequestResponse } from "fastify";
import { escapeUri } from "../../../runtime/codec/uri.js";
import { bodyBytes } from "../../../runtime/request/body.js";
import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Subrequest } from "../../../runtime/request/host.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { querySuffix } from "../../../runtime/request/query.js";
import type { Request } from "../../../runtime/request/request.js";
import { bufferFromBytes, bytesFromBuffer, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { OuterRoutes } from "../../core/transport.js";

/** These concern the client's own connection or copy; a capture wants the whole plain body. */
const NOT_FORWARDED = /^(connection|content-length|transfer-encoding|expect|upgrade|accept-encoding|range|if-.*)$/;
const NOT_RETURNED = /^(connection|keep-alive|transfer-encoding|date)$/;

export const outerRoutesOf = (app: FastifyInstance): OuterRoutes => ({
  hasRoute(method, uri) {
    const route = app.findRoute({ method: method as HTTPMethods, url: escapeUri(uri, "uri") });
    return route !== null && !("*" in route.params);
  },

  capture(subrequest, client) {
    const { request } = subrequest;
    let isWanted = true;
    app.inject(injection(request, client.endpoints.remoteAddress)).then(
      (response) => isWanted && deliver(subrequest, response),
      (error: Error) => {
        if (!isWanted) return;
        request.log(LogLevel.Error, `the capture of "${request.uri}" failed: ${encodeUtf8(error.message)}`);
        request.response.status = 500;
        subrequest.finish(true);
      },
    );
    return () => {
      isWanted = false;
      request.close();
    };
  },
});

function injection({ method, uri, args, body, headers }: Request, remoteAddress: string): InjectOptions {
  const forwarded = new Map<string, string>();
  headers.forEach((value, written) => {
    const name = lowerCase(written);
    if (NOT_FORWARDED.test(name) || (name === "content-type" && !body?.size)) return;
    const earlier = forwarded.get(name);
    forwarded.set(name, earlier === undefined ? value : `${earlier}${name === "cookie" ? "; " : ", "}${value}`);
  });
  return {
    method: method as InjectOptions["method"],
    url: `/${escapeUri(uri.replace(/^[/\\]+/, ""), "uri")}${querySuffix(args).replace(/[^!-~]|#/g, (byte) => escapeUri(byte))}`,
    headers: Object.fromEntries(forwarded),
    payload: body?.size ? bufferFromBytes(bodyBytes(body)) : undefined,
    remoteAddress,
    validate: false,
  };
}

function deliver(subrequest: Subrequest, { statusCode, headers, rawPayload }: LightMyRequestResponse): void {
  const { response } = subrequest.request;
  response.status = statusCode;
  for (const [name, values] of Object.entries(headers)) {
    if (NOT_RETURNED.test(name)) continue;
    const written = name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase()).replace(/^Etag$/, "ETag");
    for (const value of [values ?? []].flat()) response.headers.add(written, `${value}`);
  }
  subrequest.finish(!subrequest.write(bytesFromBuffer(rawPayload)));
}
