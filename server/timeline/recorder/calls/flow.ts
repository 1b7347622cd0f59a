// Calls that wait for time, threads or subrequests, and those that end a handler.

import { threadOf } from "../../../../runtime/scheduler/light-thread.js";
import { Coroutine, type LuaValue, toBytes } from "../../../../runtime/vm/index.js";
import type { LiveSpan } from "../recording.js";
import { type ThreadTrace, threadTraces } from "../thread-trace.js";
import { type Follower, type Followers, noteFailure } from "./call.js";

function threadsAmong(values: readonly LuaValue[]): ThreadTrace[] {
  return values.flatMap((value) => {
    const thread = value instanceof Coroutine ? threadOf(value) : undefined;
    return (thread && threadTraces.get(thread)) ?? [];
  });
}

const namesOf = (threads: readonly ThreadTrace[]): string => threads.map(({ span }) => span.name).join(", ");

const sleep: Follower = (thread, [seconds], name) => ({ span: thread.open("sleep", name, toBytes(seconds)) });

const wait: Follower = (thread, args, name) => {
  const children = threadsAmong(args).filter((child) => child.thread.state !== "dead");
  const span = thread.open("wait", name, namesOf(children));
  return {
    span,
    returned(results, hasWaited) {
      const reaped = children.find((child) => child.thread.state === "dead");
      if (!reaped) return void noteFailure(thread, span, results);
      thread.recording.setResult(span, `${reaped.span.name} ${hasWaited ? "ended" : "had ended"}`);
      if (hasWaited) span.awaited = reaped.span.id;
    },
  };
};

const kill: Follower = (thread, args, name) => {
  const span = thread.open("note", name, namesOf(threadsAmong(args)));
  return { span, returned: ([, refusal]) => thread.recording.setResult(span, toBytes(refusal) ?? "") };
};

const endsLater = (one: LiveSpan, other: LiveSpan): number => (other.end ?? 0) - (one.end ?? 0);

const capture: Follower = (thread, _, name) => {
  const span = thread.open("wait", name);
  return {
    span,
    blocked() {
      for (let left = thread.thread.pendingSubrequests; left > 0; left--) thread.track.captureCalls.push(span);
    },
    returned() {
      const children = thread.recording.spans.filter(({ parent }) => parent === span.id);
      if (children.length > 1) span.awaited = children.sort(endsLater)[0].id;
    },
  };
};

/** These block the thread for good, which is no wait. */
const exit: Follower = (thread, [target], name) => {
  const span = thread.open("note", name, toBytes(target));
  return {
    span,
    blocked() {
      thread.stopWaiting();
      thread.isExplained = true;
    },
  };
};

/** For a call that is worth a row only when it waits or fails. */
const mayWait: Follower = (thread, _, name) => {
  const span = thread.open("wait", name);
  return {
    span,
    returned(results, hasWaited) {
      if (!noteFailure(thread, span, results) && !hasWaited) thread.recording.discard(span);
    },
  };
};

export const FLOW_FOLLOWERS: Followers = {
  "ngx.sleep": sleep,
  "ngx.thread.wait": wait,
  "ngx.thread.kill": kill,
  "ngx.location.capture": capture,
  "ngx.location.capture_multi": capture,
  "ngx.exit": exit,
  "ngx.exec": exit,
  "ngx.redirect": exit,
  "ngx.req.read_body": mayWait,
  "ngx.flush": mayWait,
  "ngx.run_worker_thread": mayWait,
  "sema:wait": mayWait,
  "proc:wait": mayWait,
};
