import { optionOf, readTarget, type Target } from "../../ngx/socket/connect-arguments.js";
import { failure } from "../../ngx/socket/held-socket.js";
import { connectTable } from "../../ngx/socket/tcp.js";
import type { Runtime } from "../../request/runtime.js";
import { andThen, type Bytes, firstResult, isTruthy, luaError, LuaTable, type LuaValue } from "../../vm/index.js";
import { resultList, type Results, toBytes, toNumber, typeName } from "../../vm/index.js";
import type { Client } from "./client.js";
import { encodeCommand } from "./codec.js";
import { Exchange } from "./exchange.js";

/** Something to do on a connection before Lua gets it. */
interface Step {
  /** What Lua is told before the step's own error. */
  readonly failure: Bytes;
  run(): Results;
}

const CONNECTED: Results = [1, undefined];
const CONNECTED_WITH_TLS: Results = [true, undefined];

const badArgument = (argument: Bytes, expected: Bytes, value: LuaValue) =>
  luaError(`bad argument ${argument}: ${expected} expected, got ${typeName(value)}`);

/** An empty string counts as none, as when it comes from an environment variable. */
export function textOption(options: LuaTable | undefined, name: Bytes): Bytes | undefined {
  const value = optionOf(options, name);
  if (!isTruthy(value) || value === "") return undefined;
  const text = toBytes(value);
  if (text === undefined) throw badArgument(`opts.${name}`, "string", value);
  return text;
}

function runSteps(client: Client, steps: readonly Step[], success: Results): Results {
  if (steps.length === 0) return success;
  return andThen(steps[0].run(), (results) => {
    if (isTruthy(firstResult(results))) return runSteps(client, steps.slice(1), success);
    client.socket.release();
    return failure(`${steps[0].failure}: ${resultList(results)[1]}`);
  });
}

function connectWithOptions(client: Client, target: Target, options: LuaTable): Results {
  const { socket, cosocket } = client;
  const [db, username, password] = ["db", "username", "password"].map((name) => textOption(options, name));
  const commandStep = (failure: Bytes, name: Bytes, args: LuaValue[]): Step => ({
    failure,
    run: () => socket.reusedTimes !== 0 || client.exchange(encodeCommand(name, args), new Exchange(client, false)),
  });
  const steps: Step[] = [];
  if (username !== undefined || password !== undefined) {
    steps.push(commandStep("failed to authenticate", "auth", username ? [username, password ?? ""] : [password]));
  }
  if (db !== undefined) steps.push(commandStep(`failed to select database ${db}`, "select", [db]));
  const key = steps.length === 0 ? target.key : JSON.stringify([target.key, db, username, password]);

  const encrypts = isTruthy(optionOf(options, "ssl"));
  if (encrypts) {
    const tls = { serverName: textOption(options, "server_name"), verify: isTruthy(optionOf(options, "ssl_verify")) };
    const run = () => socket.handshake({ ...tls, identity: socket.identity }, () => true);
    steps.unshift({ failure: "failed to do ssl handshake", run });
  }
  return andThen(connectTable(cosocket, socket, { ...target, key }), (results) =>
    results === 1 ? runSteps(client, steps, encrypts ? CONNECTED_WITH_TLS : CONNECTED) : results,
  );
}

const withoutOptions = (results: Results): Results => (results === 1 ? CONNECTED : results);

export function connect(runtime: Runtime, client: Client, host: LuaValue, second: LuaValue, third: LuaValue): Results {
  if (typeof host !== "string") throw badArgument("#1 host", "string", host);
  const isUnix = host.startsWith("unix:");
  if (!isUnix && toNumber(second) === undefined) throw badArgument("#2 port", "number", second);
  const options = isUnix ? second : third;
  if (options !== undefined && !(options instanceof LuaTable)) {
    throw badArgument(isUnix ? "#2 opts" : "#3 opts", "nil or table", options);
  }
  const target = readTarget(runtime.request.settings, host, second, options, isUnix ? 3 : 4);
  if (typeof target === "string") return failure(target);
  // Another thread's replies must stay where they are.
  const refusal = client.socket.refuseIfBusy();
  if (refusal !== undefined) return refusal;
  client.reset();
  if (options !== undefined) return connectWithOptions(client, target, options);
  return andThen(connectTable(client.cosocket, client.socket, target), withoutOptions);
}
