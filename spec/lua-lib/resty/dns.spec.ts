import { createServer } from "node:net";
import dnsPacket from "dns-packet";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { luaEvaluator } from "../../support/evaluate.js";
import { socketRuntime, udpPeer } from "../../support/peers.js";

const reply = (query: Buffer, parts = {}) =>
  dnsPacket.encode({ ...dnsPacket.decode(query), type: "response", ...parts });
const record = (type: string, data: unknown) => ({ type, name: "a.test", ttl: 60, data });

/** The results of an expression on the resolver `r`, as JSON gives them. */
async function ask(port: number, expression: string, options = "") {
  const [json] = await socketRuntime(port).lines(`
    local r = require("resty.dns.resolver"):new { nameservers = { { "127.0.0.1", PORT } }, ${options} }
    ngx.say(require("cjson").encode { ${expression} })`);
  return JSON.parse(json);
}

const SOA = { mname: "ns.test", rname: "me.test", serial: 1, refresh: 2, retry: 3, expire: 4, minimum: 5 };

test.each([
  ["A", "192.0.2.1", { address: "192.0.2.1" }],
  ["AAAA", "2001:db8::1", { address: "2001:db8:0:0:0:0:0:1" }],
  ["CNAME", "b.test", { cname: "b.test" }],
  ["NS", "b.test", { nsdname: "b.test" }],
  ["PTR", "b.test", { ptrdname: "b.test" }],
  ["MX", { preference: 5, exchange: "b.test" }, { preference: 5, exchange: "b.test" }],
  ["SRV", { priority: 1, weight: 2, port: 3, target: "b" }, { priority: 1, weight: 2, port: 3, target: "b" }],
  ["TXT", "one", { txt: "one" }],
  ["TXT", ["one", "two"], { txt: ["one", "two"] }],
  ["SOA", SOA, SOA],
])("a record of type %s", async (type, data, fields) => {
  const port = await udpPeer((query) => {
    const { questions, flags } = dnsPacket.decode(query);
    const isRight =
      questions[0].type === type && questions[0].name === "a.test" && flags === dnsPacket.RECURSION_DESIRED;
    return [reply(query, { answers: isRight ? [record(type, data)] : [] })];
  });
  expect(await ask(port, `r:query("a.test.", { qtype = r.TYPE_${type} })`)).toEqual([
    [{ name: "a.test", class: 1, section: 1, ttl: 60, type: expect.any(Number), ...fields }],
  ]);
});

test("other sections come on request, and an answer to another query is passed over", async () => {
  const parts = { authorities: [record("NS", "b")], additionals: [record("NULL", Buffer.from("raw"))] };
  const port = await udpPeer((query) => [
    reply(query, { id: query.readUInt16BE() ^ 1, flags: 2 }),
    reply(query, parts),
  ]);
  const queries = `r:query "a", r:query("a", { authority_section = true }), (r:query("a", { additional_section = true }))`;
  expect(await ask(port, queries)).toMatchObject([{}, [{ section: 2 }], [{ section: 3, rdata: "raw" }]]);
});

test("the server's error, bad names, and each try that fails", async () => {
  const missing = await udpPeer((query) => [reply(query, { flags: 3 })]);
  expect(await ask(missing, `r:query "a", select(2, r:query "a..b"), select(2, r:query(("a"):rep(64)))`)).toEqual([
    { errcode: 3, errstr: "name error" },
    "bad name",
    "bad name",
  ]);
  const silent = await udpPeer(() => []);
  const timeout = `failed to receive reply from UDP server 127.0.0.1:${silent}: timeout`;
  expect(await ask(silent, `r:query("a", nil, {})`, "timeout = 10, retrans = 2")).toEqual([
    null,
    timeout,
    [timeout, timeout],
  ]);
});

test("a truncated answer is asked for again over TCP", async () => {
  const port = await udpPeer((query) => [reply(query, { flags: dnsPacket.TRUNCATED_RESPONSE })]);
  const server = createServer((socket) =>
    socket.on("data", (data) => {
      const query = dnsPacket.streamDecode(data);
      socket.end(
        dnsPacket.streamEncode({ ...query, type: "response", answers: [record("PTR", query.questions[0].name)] }),
      );
    }),
  ).listen(port, "127.0.0.1");
  onTestFinished(() => void server.close());
  expect(await ask(port, `r:reverse_query "192.0.2.1", r:tcp_query "b"`)).toMatchObject([
    [{ ptrdname: "1.2.0.192.in-addr.arpa" }],
    [{ ptrdname: "b" }],
  ]);
});

test("a damaged answer gives records or an error, and never raises one", () => {
  const whole = dnsPacket.encode({
    ...{ id: 1, type: "response", questions: [{ type: "A", name: "a.test" }] },
    answers: [record("MX", { exchange: "b" }), record("TXT", ["a", "b"]), record("SOA", SOA), record("A", "192.0.2.1")],
  });
  const { evaluate } = luaEvaluator(`message = dofile "lua-lib/resty/dns/message.lua"`);
  const parse = (data: Buffer) => evaluate(`message.parse(..., 1, {})`, data.toString("latin1"));
  const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 3 });
  const property = fc.property(edits, fc.nat(20), (changes, cut) => {
    const data = Buffer.from(whole);
    for (const [at, byte] of changes) data[at] = byte;
    const [answers, error] = parse(data.subarray(0, data.length - cut));
    expect(answers === undefined).toBe(typeof error === "string");
  });
  fc.assert(property, { seed: 13, numRuns: 500 });
  const loop = Buffer.concat([whole.subarray(0, 12), Buffer.from([0xc0, 12])]);
  expect(parse(loop)).toEqual([undefined, "too many pointers in a name"]);
});

test("IPv6 addresses", () => {
  const { evaluate } = luaEvaluator(`r = require "resty.dns.resolver"`);
  const pairs = {
    "0:0:0:0:0:0:0:0": "::",
    "0:0:0:0:0:0:0:1": "::1",
    "a:0:0:0:0:0:0:0": "a::",
    "10:0:0:b:0:0:0:c": "10::b:0:0:0:c",
  };
  for (const [long, short] of Object.entries(pairs)) {
    expect(evaluate(`r.compress_ipv6_addr "${long}", r.expand_ipv6_addr "${short}"`)).toEqual([short, long]);
  }
  expect(evaluate(`r.arpa_str "2001:db8::1f"`)).toEqual([`f.1.${"0.".repeat(22)}8.b.d.0.1.0.0.2.ip6.arpa`]);
});
