// What becomes of an error on one of a site's routes.

import type { FastifyInstance, FastifyRequest, RouteOptions } from "fastify";
import type { ReplyOutlet } from "./reply-outlet.js";

/** Fastify binds a handler that it is given. Its own is unbound, and would show the client the error's message. */
const isApplications = (handler: FastifyInstance["errorHandler"]): boolean => handler.name.startsWith("bound ");

/** Call it before the routes are declared. With `dev`, the site's page is sent whatever handler there is. */
export function errorHandlerFor(
  app: FastifyInstance,
  outletOf: (request: FastifyRequest) => ReplyOutlet | undefined,
  dev: boolean,
): RouteOptions["errorHandler"] {
  const inherited = app.errorHandler;
  return (error, request, reply) => {
    const outlet = outletOf(request);
    const handler = app.errorHandler;
    const isLuas = outlet !== undefined && error === outlet.error;
    if (isLuas && (dev || !isApplications(handler))) return outlet.sendOwn();
    outlet?.giveWay();
    // Fastify leaves out a handler that was set after the plugin had loaded.
    if (isLuas && handler !== inherited) return handler(error, request, reply);
    // A rejection goes to the next handler, even if it is no Error.
    return Promise.reject(error);
  };
}
