// Subrequests that nobody waits for. As in nginx, the main request answers its client without them, and ends after them.

import type { Query } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import { abandon } from "./finalize.js";
import { Slot } from "./state.js";
import { createSubrequest } from "./subrequests.js";

interface Background {
  running: number;
  onIdle?: () => void;
}

const backgrounds = new Slot<Background>();

/** As `createSubrequest`. Its body goes nowhere. */
export function createBackgroundSubrequest(parent: Exchange, uri: Bytes, args: Query): Exchange | undefined {
  const { main } = parent;
  const background = backgrounds.get(main) ?? backgrounds.set<Background>(main, { running: 0 });
  const child: Exchange | undefined = createSubrequest(parent, uri, args, {
    write: () => true,
    finish() {
      child!.request.close();
      if (--background.running === 0) background.onIdle?.();
    },
  });
  if (!child) return undefined;
  background.running++;
  main.request.hold({ release: () => abandon(child) });
  return child;
}

/** Calls back once the request has no such subrequest left, which is mostly at once. */
export function afterBackground(exchange: Exchange, done: (exchange: Exchange) => void): void {
  const background = backgrounds.get(exchange);
  if (background?.running) background.onIdle = () => done(exchange);
  else done(exchange);
}
