import { createHash, createHmac } from "node:crypto";
import { crc32 as zlibCrc32 } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeBase64 } from "../../../runtime/codec/base64.js";
import { civilTime, DAY, startOfDay } from "../../../runtime/codec/civil-time.js";
import { crc32, digest, hmacSha1 } from "../../../runtime/codec/digest.js";
import { formatCookieDate, formatHttpDate, parseHttpDate } from "../../../runtime/codec/http-date.js";
import { decodeQuery } from "../../../runtime/codec/query.js";
import { SCRATCH_BYTES } from "../../../runtime/codec/scratch.js";
import { escapeUri, unescapeUri } from "../../../runtime/codec/uri.js";
import { LuaTable } from "../../../runtime/vm/index.js";

const holds = (property, numRuns = 300) => fc.assert(property, { seed: 1, numRuns });
const bufferOf = (text: string) => Buffer.from(text, "latin1");

const anyBytes = fc.uint8Array({ maxLength: 300, size: "max" }).map((bytes) => Buffer.from(bytes).toString("latin1"));
const shortBytes = fc.oneof(anyBytes, fc.string({ maxLength: 300, size: "max" }));
// On either side of the shared buffer's size, before and after escaping.
const longBytes = fc
  .tuple(anyBytes, fc.constantFrom(SCRATCH_BYTES / 3, SCRATCH_BYTES), fc.integer({ min: -2, max: 2 }))
  .map(([text, length, more]) => "".padEnd(length + more, text || "\xff"));
const bytes = fc.oneof({ arbitrary: shortBytes, weight: 10 }, { arbitrary: longBytes, weight: 1 });

it("keeps the calendar as Date does", () => {
  const edgeOfYear = fc
    .tuple(fc.integer({ min: -270_000, max: 270_000 }), fc.integer({ min: -2, max: 2 }))
    .map(([year, days]) => new Date(0).setUTCFullYear(year, 0, 1 + days) / 1000);
  const times = fc.oneof(fc.integer({ min: -8.63e12, max: 8.63e12 }), fc.integer(), edgeOfYear);
  const agrees = (time: number) => {
    const { year, month, day, hour, minute, second, weekday, yearDay } = civilTime(time);
    const date = new Date(time * 1000);
    const units = ["FullYear", "Month", "Date", "Hours", "Minutes", "Seconds", "Day"];
    const fields = [year, month - 1, day, hour, minute, second, weekday];
    const midnight = Math.floor(time / DAY) * DAY;
    const starts = [startOfDay(year, 1, yearDay), startOfDay(year + 2, month - 24, day)];
    return units.every((unit, at) => date[`getUTC${unit}`]() === fields[at]) && starts.every((at) => at === midnight);
  };
  holds(fc.property(times, agrees), 5000);
  const days = Array.from({ length: 3 * 366 }, (_, day) => Date.UTC(1999, 0, day) / 1000);
  expect(days.filter((time) => !agrees(time))).toEqual([]);
});

it("writes HTTP dates as Date does, and reads each of their forms", () => {
  holds(
    fc.property(fc.oneof(fc.nat(), fc.integer({ min: 0, max: 253402300799 })), (time) => {
      const text = new Date(time * 1000).toUTCString();
      const [weekday, day, month, year, clock] = text.split(/,? /);
      expect(formatHttpDate(time)).toBe(text);
      const forms = [text, `${weekday}, ${day} ${month.toUpperCase()} ${year} ${clock}; length=7`];
      for (const digits of [day, Number(day)]) {
        forms.push(`${weekday} ${month} ${digits} ${clock} ${year}`, `${weekday} ${month}  ${digits} ${clock} ${year}`);
      }
      if (Number(year) <= 2037) forms.push(formatCookieDate(time));
      expect(forms.map(parseHttpDate)).toEqual(forms.map(() => time));
    }),
  );
});

it("digests as Node's own objects do", () => {
  holds(
    fc.property(shortBytes, bytes, (key, text) => {
      expect(hmacSha1(key, text)).toBe(createHmac("sha1", bufferOf(key)).update(bufferOf(text)).digest("binary"));
      expect(digest("md5", text, "hex")).toBe(createHash("md5").update(bufferOf(text)).digest("hex"));
      expect(crc32(text)).toBe(zlibCrc32(bufferOf(text)));
    }),
  );
});

it("decodes the Base64 that Buffer writes", () => {
  holds(
    fc.property(bytes, fc.constantFrom("base64", "base64url"), (text, alphabet) => {
      expect(decodeBase64(bufferOf(text).toString(alphabet), alphabet)).toBe(text);
    }),
  );
});

it("escapes each byte by itself, and undoes it", () => {
  holds(
    fc.property(bytes, (text) => {
      const hex = (byte: string) => `%${bufferOf(byte).toString("hex").toUpperCase()}`;
      const escaped = escapeUri(text);
      expect(escaped).toBe(text.replace(/[^\w!'()*.~-]/g, hex));
      expect(unescapeUri(escaped)).toBe(text);
    }),
  );
});

it("reads a query as URLSearchParams does, but for arguments with no name or no value", () => {
  const pieces = fc.constantFrom("x", "y", "=", "&", "+", "%", "%41", "%26", "%3d", "%4z");
  holds(
    fc.property(fc.string({ unit: pieces, maxLength: 30, size: "max" }), (query) => {
      const expected = {};
      for (const pair of query.split("&")) {
        const [[name, value] = []] = new URLSearchParams(pair);
        if (name) (expected[name] ??= []).push(pair.includes("=") ? value : true);
      }
      const found = {};
      decodeQuery(query, 0).forEach((value, name) => (found[name] = value instanceof LuaTable ? value.array : [value]));
      expect(found).toEqual(expected);
    }),
    1000,
  );
});
