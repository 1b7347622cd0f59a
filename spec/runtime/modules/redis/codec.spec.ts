import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { encodeCommand, ErrorReply, type Reply } from "../../../../runtime/modules/redis/codec.js";
import { ReplyStream } from "../../../../runtime/modules/redis/reply-stream.js";
import { LuaTable, NULL } from "../../../../runtime/vm/index.js";

// What resty.redis assumes of the `redis` package's internal encoder and decoder.

const bytes = fc.uint8Array({ maxLength: 12 }).map((array) => Buffer.from(array).toString("latin1"));
const line = bytes.map((text) => text.replace(/[\r\n]/g, ""));

type Sample = [wire: string, value: unknown];

const { reply } = fc.letrec<{ reply: Sample }>((tie) => ({
  reply: fc.oneof(
    { maxDepth: 3 },
    bytes.map((text): Sample => [`$${text.length}\r\n${text}\r\n`, text]),
    line.map((text): Sample => [`+${text}\r\n`, text]),
    line.map((text): Sample => [`-${text}\r\n`, [false, text]]),
    fc.bigInt(-(2n ** 63n), 2n ** 63n).map((integer): Sample => [`:${integer}\r\n`, Number(integer)]),
    fc.constantFrom<Sample>(["$-1\r\n", null], ["*-1\r\n", null]),
    fc
      .array(tie("reply"), { maxLength: 4 })
      .map((items): Sample => [
        `*${items.length}\r\n${items.map(([wire]) => wire).join("")}`,
        items.map(([, value]) => value),
      ]),
  ),
}));

function plain(value: Reply | undefined): unknown {
  if (value instanceof ErrorReply) return [false, value.message];
  return value instanceof LuaTable ? value.array.map(plain) : value === NULL ? null : value;
}

describe("the RESP codec", () => {
  it("decodes any replies, however they are cut into chunks, and stops at the end of each", () => {
    const property = fc.property(
      fc.array(reply, { minLength: 1 }),
      fc.integer({ min: 1, max: 20 }),
      (samples, size) => {
        const wire = Buffer.from(samples.map(([text]) => text).join(""), "latin1");
        const stream = new ReplyStream();
        const replies = [];
        for (let at = 0; at < wire.length;) {
          at = stream.consume(wire.subarray(0, at + size), at);
          if (stream.isReady) replies.push([plain(stream.take()), at]);
        }
        let end = 0;
        expect([stream.error, stream.isBetweenReplies]).toEqual([undefined, true]);
        expect(replies).toEqual(samples.map(([text, value]) => [value, (end += text.length)]));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it.each(["$x\r\n", "*1.5\r\n", "+OK\n"])("cannot read %j", (wire) => {
    const stream = new ReplyStream();
    stream.consume(Buffer.from(wire), 0);
    expect(stream.error).toMatch(/^cannot read the reply: /);
  });

  it.each([
    ["?\r\n", 63],
    ["*1\r\n?\r\n", 63],
    ["%0\r\n", 37],
  ])("names the unknown prefix of %j", (wire, prefix) => {
    const stream = new ReplyStream();
    stream.consume(Buffer.from(wire), 0);
    expect(stream.error).toBe(`unknown prefix: "${prefix}"`);
  });

  it("encodes any bytes as they are, with their length", () => {
    const property = fc.property(fc.array(bytes), (args) => {
      const words = ["set", ...args].map((word) => `$${word.length}\r\n${word}\r\n`);
      expect(encodeCommand(["set", ...args])).toBe(`*${words.length}\r\n${words.join("")}`);
    });
    fc.assert(property, { seed: 1 });
  });
});
