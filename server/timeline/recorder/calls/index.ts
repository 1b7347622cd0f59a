// The natives whose calls get a span.

import type { Runtime } from "../../../../runtime/request/runtime.js";
import { andThen, LuaFunction, type Native, resultList, type Results } from "../../../../runtime/vm/index.js";
import { type ThreadTrace, threadTraces } from "../thread-trace.js";
import type { Call, Follower, Followers } from "./call.js";
import { FLOW_FOLLOWERS } from "./flow.js";
import { REDIS_FOLLOWERS } from "./redis.js";
import { followIterator, SOCKET_FOLLOWERS } from "./sockets.js";

const FOLLOWERS: Followers = { ...FLOW_FOLLOWERS, ...REDIS_FOLLOWERS, ...SOCKET_FOLLOWERS };

function run(thread: ThreadTrace, call: Call, native: () => Results): Results {
  const { recording } = thread;
  let state = "calling" as "calling" | "waiting" | "returned";
  const returned = (results: Results): Results => {
    const hasWaited = state === "waiting";
    state = "returned";
    recording.close(call.span);
    call.returned?.(resultList(results), hasWaited);
    return results;
  };
  let results;
  try {
    results = andThen(native(), returned);
  } catch (error) {
    recording.close(call.span, "raised an error", true);
    throw error;
  }
  if (state === "returned") return results;
  state = "waiting";
  thread.waiting = call.span;
  call.blocked?.();
  return results;
}

function followed(runtime: Runtime, name: string, follow: Follower, native: Native): Native {
  return (...args) => {
    const { current } = runtime.scheduler;
    const thread = current && threadTraces.get(current);
    return thread ? run(thread, follow(thread, args, name), () => native(...args)) : native(...args);
  };
}

/** `name` may go on, after a space, with what the native is for. */
export function followCalls(runtime: Runtime, name: string, native: Native): Native {
  if (name === "tcpsock:receiveuntil") {
    return (...args) => {
      const iterator = native(...args);
      if (iterator instanceof LuaFunction)
        iterator.run = followed(runtime, name, followIterator(args[0]), iterator.run);
      return iterator;
    };
  }
  const follow = FOLLOWERS[name.split(" ", 1)[0]];
  return follow ? followed(runtime, name, follow, native) : native;
}
