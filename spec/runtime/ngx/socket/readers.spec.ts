import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Boundary, BoundaryReader } from "../../../../runtime/ngx/socket/input/boundary.js";
import { Inbox, type Reader } from "../../../../runtime/ngx/socket/input/inbox.js";
import { LineReader, SizeReader } from "../../../../runtime/ngx/socket/input/patterns.js";

/** Reads from the text, which arrives `chunkSize` bytes at a time; undefined once it runs out. */
function source(text: string, chunkSize: number) {
  const inbox = new Inbox();
  let at = 0;
  return (reader: Reader) => {
    for (inbox.feed(reader); !reader.complete; inbox.feed(reader)) {
      if (at >= text.length) return undefined;
      inbox.add(Buffer.from(text.slice(at, (at += chunkSize)), "latin1"));
    }
    return reader.results(undefined) as string;
  };
}

const over = (letters: string, minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength, size: "max" });
const chunkSize = fc.integer({ min: 1, max: 9 });
const SEEDED = { seed: 1, numRuns: 500 };

describe("the readers, however the bytes are cut into chunks", () => {
  it("read lines without their carriage returns, and then a count of bytes", () => {
    const property = fc.property(over("a\r\n\xff", 0, 40), chunkSize, (text, size) => {
      const read = source(text, size);
      const lines = text.split("\n");
      const rest = lines.pop()!;
      expect(lines.map(() => read(new LineReader()))).toEqual(lines.map((line) => line.replaceAll("\r", "")));
      expect(read(new SizeReader(rest.length))).toBe(rest);
    });
    fc.assert(property, SEEDED);
  });

  it("find a boundary where split does, whole or in pieces of any size", () => {
    const limits = fc.constantFrom(1, 2, 5, Infinity);
    const property = fc.property(over("ab", 0, 60), over("ab", 1, 5), chunkSize, limits, fc.boolean(), (...sample) => {
      const [text, pattern, size, limit, inclusive] = sample;
      const read = source(text, size);
      const boundary = new Boundary(pattern, inclusive);
      for (const expected of text.split(pattern).slice(0, -1)) {
        let part = "";
        do part += read(new BoundaryReader(boundary, limit));
        while (limit !== Infinity && !boundary.reached && part.length < 200);
        expect(part).toBe(inclusive ? expected + pattern : expected);
      }
    });
    fc.assert(property, SEEDED);
  });

  it("lose no byte when other reads come between the pieces of a search", () => {
    const steps = fc.array(fc.tuple(fc.integer({ min: 0, max: 2 }), fc.integer({ min: 1, max: 3 })), { maxLength: 8 });
    const property = fc.property(
      over("ab", 0, 60),
      over("ab", 2, 4),
      chunkSize,
      steps,
      (start, pattern, size, steps) => {
        const text = start + ".".repeat(60);
        const read = source(text, size);
        const boundaries = [new Boundary(pattern, true), new Boundary(`a${pattern}`, true)];
        const readers = steps.map(([kind, count]) =>
          kind < 2 ? new BoundaryReader(boundaries[kind], count) : new SizeReader(count),
        );
        const seen = [...readers, new SizeReader(1)].map(read).join("");
        expect(seen).toBe(text.slice(0, seen.length));
      },
    );
    fc.assert(property, SEEDED);
  });
});
