// The commands of resty.redis, which are a send and then a read for each reply, and those of resty.rediscluster.

import { type Bytes, LuaTable, type LuaValue, NULL, toBytes } from "../../../../runtime/vm/index.js";
import { MAX_TEXT } from "../clip.js";
import type { LiveSpan } from "../recording.js";
import type { ThreadTrace } from "../thread-trace.js";
import { type Follower, type Followers, noteFailure } from "./call.js";
import { describeCommand, describePayload } from "./payload.js";

/** The span whose replies a thread has yet to read. */
const unanswered = new WeakMap<ThreadTrace, { readonly span: LiveSpan; replies: number }>();
/** The start of what each cluster object has kept for its pipeline. */
const pipelines = new WeakMap<LuaTable, Bytes>();

/** Only the shape of a reply: it may be anything that the application stores. */
function noteReply({ recording }: ThreadTrace, span: LiveSpan, reply: LuaValue): void {
  if (reply === NULL) recording.setResult(span, "null");
  else if (reply === "OK" || reply === "PONG" || reply === "QUEUED") recording.setResult(span, reply);
  else if (typeof reply === "string") span.bytes = reply.length;
  else if (reply instanceof LuaTable) recording.setResult(span, `list of ${reply.length}`);
}

const send: Follower = (thread, [, requests]) => {
  const list = requests instanceof LuaTable ? requests : LuaTable.fromList([requests]);
  const commands = Array.from({ length: list.length }, (_, index) => list.get(index + 1));
  const text = commands.map((command) => describePayload(command, thread.recording.secrets)).join(", ");
  const span = thread.open("redis", list === requests ? `redis pipeline of ${commands.length}` : "redis", text);
  unanswered.delete(thread);
  return {
    span,
    returned(results) {
      const expectsReplies = !noteFailure(thread, span, results) && commands.length > 0;
      if (expectsReplies) unanswered.set(thread, { span, replies: commands.length });
    },
  };
};

const read: Follower = (thread) => {
  const pending = unanswered.get(thread) ?? { span: thread.open("redis", "redis read_reply"), replies: 1 };
  const { span } = pending;
  span.end = undefined;
  return {
    span,
    returned(results) {
      const [reply, , kind] = results;
      if (!noteFailure(thread, span, results) && !span.name.includes("pipeline")) noteReply(thread, span, reply);
      if (reply === undefined || (kind !== "message" && --pending.replies === 0)) unanswered.delete(thread);
    },
  };
};

const clusterCommand: Follower = (thread, [self, ...args], name) => {
  const words = [name.slice(name.indexOf(" ") + 1), ...args.map((word) => toBytes(word) ?? "")];
  const text = describeCommand(words, thread.recording.secrets);
  const span = thread.open("redis", "redis cluster", text);
  return {
    span,
    returned(results) {
      if (noteFailure(thread, span, results)) return;
      if (results.length > 0 || !(self instanceof LuaTable)) return noteReply(thread, span, results[0]);
      thread.recording.discard(span);
      const kept = pipelines.get(self);
      if (kept === undefined) pipelines.set(self, text);
      else if (kept.length <= MAX_TEXT) pipelines.set(self, `${kept}, ${text}`);
    },
  };
};

function takePipeline(self: LuaValue): Bytes | undefined {
  if (!(self instanceof LuaTable)) return undefined;
  const text = pipelines.get(self);
  pipelines.delete(self);
  return text;
}

const initPipeline: Follower = (thread, [self], name) => {
  const span = thread.open("redis", name, takePipeline(self));
  return { span, returned: () => thread.recording.discard(span) };
};

const commitPipeline: Follower = (thread, [self]) => {
  const span = thread.open("redis", "redis cluster pipeline", takePipeline(self));
  return { span, returned: (results) => void noteFailure(thread, span, results) };
};

export const REDIS_FOLLOWERS: Followers = {
  "redis.send": send,
  "redis.read": read,
  "cluster.command": clusterCommand,
  "cluster:init_pipeline": initPipeline,
  "cluster:commit_pipeline": commitPipeline,
};
