import { failure } from "../../../ngx/failure.js";
import type { Runtime } from "../../../request/runtime.js";
import { type Bytes, checkTable, encodeUtf8, LuaTable, type LuaValue, NONE, type Results } from "../../../vm/index.js";
import { commandWords, ErrorReply, listItem, type Reply } from "../codec.js";
import { type Cluster, clusterFor } from "./cluster.js";
import type { ClusterConfig } from "./config.js";
import type { Words } from "./node-socket.js";
import { Cancelled, ClusterDown, Failure, Operation } from "./operation.js";
import { runPipeline } from "./pipeline.js";

/** They are for one node, or would change a connection that other requests get next. */
const REFUSED = new Set(
  `config shutdown multi exec discard watch unwatch select auth hello reset quit client monitor readonly readwrite asking
  sync psync wait waitaof subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe`.split(/\s+/),
);

function refusalOf(name: Bytes, [, keyCount]: readonly LuaValue[]): Bytes | undefined {
  if (REFUSED.has(name)) return "command not supported";
  if (name !== "eval" && name !== "evalsha") return undefined;
  if (typeof keyCount !== "number") return "Cannot execute eval without keys number";
  return keyCount > 1 ? "Cannot execute eval with more than one keys for redis cluster" : undefined;
}

/** HMSET's arguments: a key, and then either its fields and values or one table of them. */
function hashArguments(args: readonly LuaValue[]): readonly LuaValue[] {
  if (args.length !== 2) return args;
  const flattened = [args[0]];
  checkTable(args[1], 3).forEach((value, field) => flattened.push(field, value));
  return flattened;
}

const commandResults = ([reply]: Reply[]): Results =>
  reply instanceof ErrorReply ? failure(reply.message) : [reply, undefined];

const flushResults = ([reply]: Reply[]): Results => (reply instanceof ErrorReply ? [false, reply.message] : [true, ""]);

const pipelineResults = (replies: Reply[]): Results => LuaTable.fromList(replies.map(listItem));

/** The state behind one resty.rediscluster object. */
export class ClusterClient {
  pipeline: Words[] | undefined = undefined;
  private readonly cluster: Cluster;

  constructor(
    private readonly runtime: Runtime,
    private readonly config: ClusterConfig,
  ) {
    this.cluster = clusterFor(runtime, config);
  }

  /** Gives `success` once the slots are known. */
  connect(success: LuaValue): Results {
    return this.cluster.isKnown ? success : this.readSlots(success);
  }

  readSlots(success: LuaValue): Results {
    return this.perform("command", (operation) => this.cluster.refresh(operation).then(() => success));
  }

  /** `name` is in lower case. */
  command(name: Bytes, args: readonly LuaValue[]): Results {
    const refusal = refusalOf(name, args);
    if (refusal !== undefined) return failure(refusal);
    const words = commandWords(name, name === "hmset" ? hashArguments(args) : args);
    if (this.pipeline !== undefined) {
      this.pipeline.push(words);
      return NONE;
    }
    const conclude = name === "flushall" || name === "flushdb" ? flushResults : commandResults;
    return this.perform("command", (operation) => runPipeline(operation, this.cluster, [words]).then(conclude));
  }

  commitPipeline(): Results {
    const { pipeline, cluster } = this;
    this.pipeline = undefined;
    if (!pipeline?.length) return NONE;
    return this.perform("pipeline command", (operation) =>
      runPipeline(operation, cluster, pipeline).then(pipelineResults),
    );
  }

  /** Suspends the thread for the work. `subject` is lua-resty-redis-cluster's word for it. */
  private perform(subject: Bytes, work: (operation: Operation) => Promise<Results>): Results {
    const operation = new Operation(this.runtime.request, this.config);
    return this.runtime.thread.suspend((resume) => {
      work(operation).then(resume, (error: Error) => {
        if (error instanceof Cancelled) return;
        this.cluster.isStale = true;
        if (error instanceof ClusterDown) resume(failure(`Cannot executing ${subject}, cluster status is failed!`));
        else resume(failure(error instanceof Failure ? error.message : encodeUtf8(error.message)));
      });
      return () => operation.cancel();
    });
  }
}
