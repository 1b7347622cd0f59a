// Node hands a callback the AsyncLocalStorage stores of whoever made its socket or timer. Here those serve many
// requests, so each request carries its own context, and what they share is made in none.
import { AsyncResource } from "node:async_hooks";

/** The stores of every AsyncLocalStorage, as they were at one moment. */
export type AsyncContext = Pick<AsyncResource, "runInAsyncScope">;

export const captureAsyncContext = (): AsyncContext => new AsyncResource("fengari-resty");

/**
 * The context of no request. Make in it whatever outlives one, such as a pooled socket, which would keep the request's
 * stores alive. Node has no way to ask for an empty context, so this is the one in which the package was loaded.
 */
export const ROOT_CONTEXT = captureAsyncContext();

/** Changes nothing: for Lua that has ended by the time that its caller goes on. */
export const CALLERS_CONTEXT: AsyncContext = {
  runInAsyncScope: (action, self, ...args) => action.apply(self!, args),
};
