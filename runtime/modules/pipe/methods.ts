import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { joinFragments } from "../../ngx/fragments.js";
import { CLOSED } from "../../ngx/socket/held-socket.js";
import type { Reader } from "../../ngx/socket/input/inbox.js";
import { AnyReader, LineReader, RestReader, SizeReader } from "../../ngx/socket/input/patterns.js";
import { YIELDING } from "../../request/phase.js";
import { isTruthy, luaError, LuaTable, type LuaValue, NONE, rawToString } from "../../vm/index.js";
import { type Results, toBytes, toNumber, typeName, Userdata } from "../../vm/index.js";
import { Child } from "./child.js";

const MERGED = failure("merged to stdout");

const MAX_TIMEOUT = 2 ** 32 - 1;

/** In the order of the arguments of `set_timeouts`. */
export const TIMEOUTS = ["write_timeout", "stdout_read_timeout", "stderr_read_timeout", "wait_timeout"];

function childOf(self: LuaValue): Child {
  if (self instanceof Userdata && self.data instanceof Child) return self.data;
  throw luaError("not a process instance");
}

/** Nothing stands for one that is to stay as it is. */
export function readTimeouts(values: readonly LuaValue[]): (number | undefined)[] {
  return TIMEOUTS.map((name, index) => {
    const value = values[index];
    if (!isTruthy(value)) return undefined;
    if (typeof value !== "number" || !(value >= 0 && value <= MAX_TIMEOUT)) throw luaError(`bad ${name} option`);
    return Math.trunc(value);
  });
}

export function setTimeouts(child: Child, timeouts: readonly (number | undefined)[]): void {
  [child.stdin, child.stdout, child.stderr, child.exit].forEach((part, index) => {
    if (part) part.timeout = timeouts[index] ?? part.timeout;
  });
}

interface Way {
  readonly argument?: string;
  readonly summary: string;
  /** `available` is how many bytes have arrived. */
  reader(argument: LuaValue, child: Child, available: number): Reader;
}

const WAYS_TO_READ: Readonly<Record<string, Way>> = {
  all: { summary: "until it is closed", reader: () => new RestReader() },
  line: { summary: "up to a line break, which is left out", reader: () => new LineReader() },
  bytes: {
    argument: "length",
    summary: "until it has that many bytes",
    reader(length) {
      if (typeof length !== "number" || !(length >= 0)) throw luaError("bad len argument");
      return new SizeReader(Math.trunc(length));
    },
  },
  any: {
    argument: "max",
    summary: "as far as it has arrived, up to `max` bytes",
    reader(max, { bufferSize }, available) {
      const limit = Math.min(Math.trunc(toNumber(max) ?? 0), bufferSize);
      if (!(limit >= 1)) throw luaError("bad max argument");
      return available > 0 ? new SizeReader(Math.min(limit, available)) : new AnyReader(limit);
    },
  },
};

const readingMethods = (["stdout", "stderr"] as const).flatMap((stream) =>
  Object.entries(WAYS_TO_READ).map(([way, { argument = "", summary, reader }]) =>
    ngxFunction(
      {
        path: `proc:${stream}_read_${way}`,
        syntax: `data, err, partial = proc:${stream}_read_${way}(${argument})`,
        summary: `Reads its ${stream} ${summary}.`,
        phases: YIELDING,
      },
      (_runtime, self, value) => {
        const child = childOf(self);
        const wanted = reader(value, child, child[stream]?.available ?? 0);
        if (wanted.complete) return "";
        return child.isClosed ? CLOSED : (child[stream]?.read(wanted) ?? MERGED);
      },
    ),
  ),
);

const write = ngxFunction(
  {
    path: "proc:write",
    syntax: "bytes, err = proc:write(data)",
    summary: "Writes a string, or an array of them, to its stdin.",
    phases: YIELDING,
  },
  (_runtime, self, value) => {
    const child = childOf(self);
    const data = value instanceof LuaTable ? joinFragments(value, 2) : toBytes(value);
    if (data === undefined) throw luaError(`bad data arg: string, number, or table expected, got ${typeName(value)}`);
    return child.stdin.write(data);
  },
);

const shutdown = ngxFunction(
  {
    path: "proc:shutdown",
    syntax: "ok, err = proc:shutdown(direction)",
    summary: "Closes `stdin`, `stdout` or `stderr`.",
  },
  (_runtime, self, direction): Results => {
    const child = childOf(self);
    const name = (["stdin", "stdout", "stderr"] as const).find((known) => known === direction);
    if (name === undefined) throw luaError(`bad shutdown arg: ${rawToString(direction)}`);
    if (child.isClosed) return CLOSED;
    const stream = child[name];
    stream?.close("aborted");
    return stream ? true : MERGED;
  },
);

export const processMethods: readonly Entry[] = [
  ngxFunction(
    { path: "proc:pid", syntax: "pid = proc:pid()", summary: "Its process id." },
    (_runtime, self) => childOf(self).pid,
  ),
  ngxFunction(
    {
      path: "proc:set_timeouts",
      syntax: "proc:set_timeouts(write?, stdout_read?, stderr_read?, wait?)",
      summary: "Sets its timeouts, in milliseconds; 0 is for ever.",
    },
    (_runtime, self, ...values) => {
      setTimeouts(childOf(self), readTimeouts(values));
      return NONE;
    },
  ),
  ngxFunction(
    {
      path: "proc:wait",
      syntax: "ok, reason, status = proc:wait()",
      summary: "Waits until it has ended, and closes its streams.",
      phases: YIELDING,
    },
    (_runtime, self) => childOf(self).wait(),
  ),
  ngxFunction(
    { path: "proc:kill", syntax: "ok, err = proc:kill(signal)", summary: "Sends it a signal, given by number." },
    (_runtime, self, signal) => {
      const child = childOf(self);
      if (typeof signal !== "number") throw luaError(`bad signal arg: number expected, got ${rawToString(signal)}`);
      return child.kill(Math.trunc(signal));
    },
  ),
  write,
  shutdown,
  ...readingMethods,
];
