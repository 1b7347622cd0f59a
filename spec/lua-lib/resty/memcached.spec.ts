import { afterAll, beforeAll, expect, test } from "vitest";
import type { LocalServer } from "../../../scripts/setup/local-server.js";
import { startMemcached } from "../../support/databases.js";
import { socketRuntime, tcpPeer } from "../../support/peers.js";

let server: LocalServer;
beforeAll(async () => void (server = await startMemcached()));
afterAll(() => server?.stop());

const CONNECT = `local memcached = require "resty.memcached"
  local memc = memcached:new() assert(memc:connect("127.0.0.1", PORT))`;

test.each([
  [
    "stores any bytes under any key",
    `show(memc:set("a key\\n", { "x\\r", { "END", 1 } }, 0, 7)) show(memc:get "a key\\n") show(memc:get "none")`,
    ["1", "'x\rEND1' '7'", "nil nil nil"],
  ],
  [
    "stores on conditions",
    `show(memc:replace("k", 1)) memc:add("k", "b") show(memc:add("k", 1)) memc:append("k", "c") memc:prepend("k", "a")
     local value, _, cas = memc:gets "k"
     show(value, memc:cas("k", "new", cas), memc:cas("k", "newer", cas))`,
    ["nil 'NOT_STORED'", "nil 'NOT_STORED'", "'abc' 1 nil 'EXISTS'"],
  ],
  [
    "gets many keys",
    `memc:set("a b", 1) memc:set("c", 2) local found = memc:get { "a b", "none", "c" }
     show(found["a b"], found.none, found.c, #memc:gets({ "c" }).c, memc:get {})`,
    ["{'1' '0'} nil {'2' '0'} 3 {} nil"],
  ],
  [
    "counts, touches and deletes",
    `memc:set("n", 5) show(memc:incr("n", 10), memc:decr("n", 99), memc:touch("n", 9), memc:delete "n", memc:delete "n")`,
    ["'15' '0' 1 1 nil 'NOT_FOUND'"],
  ],
  [
    "runs a pipeline",
    `memc:init_pipeline() memc:set("p", 1) memc:incr("p", 1) memc:get "p" show(memc:init_pipeline())
     show(memc:commit_pipeline()) show(memc:commit_pipeline())
     memc:init_pipeline() memc:delete "p" memc:cancel_pipeline() show((memc:get "p"))`,
    ["'already init pipeline'", "{{1} {'2'} {'2' '0'}} nil", "nil 'no pipeline'", "'2'"],
  ],
  [
    "asks about the server",
    `show(memc:version():match "^1", memc:stats()[1]:match "STAT pid", memc:verbosity(0), memc:stats "nonsense")
     show(memc:quit())`,
    ["'1' 'STAT pid' 1 nil 'ERROR'", "1"],
  ],
  [
    "reuses a connection, and lets no key end its command",
    `memc:set_keepalive() memc = memcached:new { key_transform = { tostring, tostring } }
     memc:connect("127.0.0.1", PORT) show(memc:get_reused_times(), memc:get "a\\r\\nflush_all")`,
    ["1 nil nil 'line break in a key or an argument'"],
  ],
])("%s", async (_, source, expected) => {
  expect(await socketRuntime(server.port).lines(`${CONNECT} assert(memc:flush_all()) ${source}`)).toEqual(expected);
});

test("a timeout closes the connection", async () => {
  const { port } = await tcpPeer(() => {});
  const source = `${CONNECT} memc:set_timeout(10) show(memc:gets "k") show(memc:set("k", 1))`;
  expect(await socketRuntime(port).lines(source)).toEqual(["nil nil nil 'timeout'", "nil 'closed'"]);
});
