import { once } from "node:events";
import { createServer } from "node:net";
import { type Answer, decode, encode, streamDecode, streamEncode, TRUNCATED_RESPONSE } from "dns-packet";
import { describe, expect, it, onTestFinished } from "vitest";
import { resolveHost } from "../../../../runtime/ngx/socket/network/resolver.js";
import { FakeClock } from "../../../../runtime/scheduler/fake-clock.js";
import { echoPeer, socketRuntime, udpPeer } from "../../../support/peers.js";

const RESPONSE_CODES: Record<string, number> = { known: 0, broken: 2, missing: 3 };
/** The name of the question is at 127.0.0.1, for 30 seconds. */
const RECORD = Buffer.from("c00c" + "0001" + "0001" + "0000001e" + "0004" + "7f000001", "hex");

/** A name server that knows `known.test`, and is silent about names that it has no code for. */
async function resolving(valid?: number) {
  const asked: string[] = [];
  const dnsPort = await udpPeer((query) => {
    const label = query.toString("latin1", 13, 13 + query[12]);
    asked.push(label);
    const code = RESPONSE_CODES[label];
    if (code === undefined) return [];
    const header = Buffer.from([query[0], query[1], 0x81, 0x80 | code, 0, 1, 0, code ? 0 : 1, 0, 0, 0, 0]);
    const question = query.subarray(12, query.indexOf(0, 12) + 5);
    return [Buffer.concat(code ? [header, question] : [header, question, RECORD])];
  });
  const clock = new FakeClock();
  const resolver = { servers: [`127.0.0.1:${dnsPort}`], ipv4: true, ipv6: false, valid };
  const { lines } = socketRuntime((await echoPeer()).port, { clock, settings: { resolver, resolverTimeout: 100 } });
  const connect = async (name: string) => (await lines(`show(ngx.socket.tcp():connect("${name}", PORT))`))[0];
  return { asked, clock, connect };
}

describe("the resolver", () => {
  it.each([
    [undefined, 30_000],
    [500, 500],
  ])("with valid=%s, asks once in %i ms", async (valid, lifetime) => {
    const { asked, clock, connect } = await resolving(valid);
    expect(await Promise.all([connect("known.test"), connect("KNOWN.test")])).toEqual(["1", "1"]);
    clock.advance(lifetime - 1);
    await connect("known.test");
    expect(asked).toEqual(["known"]);
    clock.advance(1);
    await connect("known.test");
    expect(asked).toEqual(["known", "known"]);
  });

  it.each([
    ["missing.test", "3: Host not found"],
    ["broken.test", "2: Server failure"],
  ])("reports %s as nginx does", async (name, reason) => {
    expect(await (await resolving()).connect(name)).toBe(`nil '${name} could not be resolved (${reason})'`);
  });

  it("does not resolve the part of a name before a NUL", async () => {
    const { asked, connect } = await resolving();
    expect([await connect("known.test\\0.other"), asked]).toEqual([expect.stringContaining("Host not found"), []]);
  });

  it("gives up after resolver_timeout", async () => {
    const { clock, connect } = await resolving();
    const connecting = connect("silent.test");
    clock.advance(100);
    expect(await connecting).toBe("nil 'silent.test could not be resolved (110: Operation timed out)'");
  });

  it("is needed for a name, in a configuration", async () => {
    const { lines } = socketRuntime(1, { settings: { resolver: undefined } });
    const output = await lines(`show(ngx.socket.connect("localhost", PORT))`);
    expect(output).toEqual([`nil 'no resolver defined to resolve "localhost"'`]);
  });
});

const address = (name: string, data: string, ttl = 30): Answer => ({
  name,
  type: data.includes(":") ? "AAAA" : "A",
  data,
  ttl,
});

const alias = (name: string, data: string, ttl = 30): Answer => ({ name, type: "CNAME", data, ttl });

/** The response of a server that follows no alias itself. */
function respond(zone: Answer[], { id, questions }: ReturnType<typeof decode>) {
  const [{ name, type }] = questions;
  const answers = zone.filter((record) => record.name === name && [type, "CNAME"].includes(record.type));
  return { type: "response" as const, id, questions, answers };
}

function resolverAt(...ports: number[]) {
  const clock = new FakeClock();
  const resolver = { servers: ports.map((port) => `127.0.0.1:${port}`), ipv4: true, ipv6: true };
  const { runtime } = socketRuntime(1, { clock, settings: { resolver } });
  const resolve = (name: string) =>
    new Promise<string[] | string>((done) =>
      resolveHost(runtime.detachedRequest(), name, (found) => done(found.error ?? found.addresses.toSorted())),
    );
  return { clock, resolve };
}

async function serving(...zone: Answer[]) {
  const asked: string[] = [];
  const port = await udpPeer((bytes) => {
    const query = decode(bytes);
    if (query.questions[0].type === "A") asked.push(query.questions[0].name);
    return [encode(respond(zone, query))];
  });
  return { asked, port, ...resolverAt(port) };
}

describe("a name's addresses", () => {
  it("are all given, of both families", async () => {
    const all = ["127.0.0.1", "127.0.0.2", "::1"];
    const { resolve } = await serving(...all.map((ip) => address("many.test", ip)));
    expect([await resolve("many.test"), await resolve("many.test."), await resolve("::1")]).toEqual([
      all,
      all,
      ["::1"],
    ]);
  });

  it("are found through answers that hold only a CNAME, each of which lasts for its own TTL", async () => {
    const zone = [alias("a.test", "B.test", 5), alias("b.test", "c.test"), address("c.test", "127.0.0.3")];
    const { asked, clock, resolve } = await serving(...zone);
    expect(await resolve("a.test")).toEqual(["127.0.0.3"]);
    clock.advance(5000);
    expect(await resolve("a.test")).toEqual(["127.0.0.3"]);
    expect(asked).toEqual(["a.test", "b.test", "c.test", "a.test"]);
  });

  it("may be 50 aliases away, and no more", async () => {
    const chain = [...Array(51).keys()].map((index) => alias(`${index + 1}.test`, `${index}.test`));
    const { resolve } = await serving(address("0.test", "127.0.0.1"), ...chain);
    expect(await resolve("50.test")).toEqual(["127.0.0.1"]);
    expect(await resolve("51.test")).toBe("51.test could not be resolved (3: Host not found)");
  });

  it.each(["loop.test", "dangling.test", "empty..test", `${"x".repeat(64)}.test`])(
    "of %s are not found",
    async (name) => {
      const { resolve } = await serving(alias("loop.test", "loop.test", 0), alias("dangling.test", "none.test"));
      expect(await resolve(name)).toBe(`${name} could not be resolved (3: Host not found)`);
    },
  );

  it("come over TCP when the datagram is truncated", async () => {
    const zone = [...Array(100).keys()].map((index) => address("big.test", `127.0.1.${index}`));
    const port = await udpPeer((bytes) => [
      encode({ ...respond(zone, decode(bytes)), flags: TRUNCATED_RESPONSE }).subarray(0, 512),
    ]);
    const server = createServer((socket) =>
      socket
        .on("error", () => {})
        .on("data", (bytes) => socket.write(streamEncode(respond(zone, streamDecode(bytes))))),
    );
    await once(server.listen(port, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    expect(await resolverAt(port).resolve("big.test")).toHaveLength(100);
  });

  it("are not taken from a datagram that is malformed, or answers another query", async () => {
    const port = await udpPeer((bytes) => {
      const query = decode(bytes);
      const wrong = respond([address("a.test", "127.0.0.9")], query);
      return [
        Buffer.of(1),
        encode({ ...wrong, id: query.id ^ 1 }),
        encode({ ...wrong, questions: [{ name: "b.test", type: "A" }] }),
        encode(respond([address("a.test", "127.0.0.1")], query)),
      ];
    });
    expect(await resolverAt(port).resolve("a.test")).toEqual(["127.0.0.1"]);
  });

  it("are asked of the next server when one has been silent for five seconds", async () => {
    const { port } = await serving(address("a.test", "127.0.0.1"));
    let heard: () => void;
    const hearing = new Promise<void>((resolve) => (heard = resolve));
    const silent = await udpPeer(() => (heard(), []));
    const { clock, resolve } = resolverAt(silent, port);
    const resolving = resolve("a.test");
    await hearing;
    clock.advance(5000);
    expect(await resolving).toEqual(["127.0.0.1"]);
  });
});
