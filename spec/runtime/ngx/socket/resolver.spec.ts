import { describe, expect, it } from "vitest";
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
