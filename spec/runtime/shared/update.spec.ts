import { expect, test } from "vitest";
import { Dictionary } from "../../../runtime/shared/dictionary.js";
import { createZone } from "../../../runtime/shared/zone.js";

const to =
  (value: string, ttl = 0) =>
  () => ({ value, ttl });

test("a change sees the live value and the time, and may leave the key alone", () => {
  const time = { now: 1000 };
  const dictionary = new Dictionary(createZone(32 * 1024), time);
  const seen = [];
  const look = () => dictionary.update("k", (...args) => void seen.push(args));
  look();
  dictionary.update("k", to("v", 500));
  for (time.now of [1499, 1501]) look();
  expect(seen).toEqual([
    [undefined, 1000],
    ["v", 1499],
    [undefined, 1501],
  ]);
});

test("a change that throws leaves the value, and the lock free", () => {
  const dictionary = new Dictionary(createZone(32 * 1024), { now: 1000 });
  dictionary.update("k", to("v"));
  expect(() => dictionary.update("k", () => expect.fail("boom"))).toThrow("boom");
  expect(dictionary.get("k", false)).toBe("v");
});

test("only the least recently used entry goes to make room", () => {
  const dictionary = new Dictionary(createZone(32 * 1024), { now: 1000 });
  for (let key = 0; key < 1000; key++) expect(dictionary.update(`${key}`, to("v"))).toBe(true);
  const keys = dictionary.keys(0);
  expect(keys.at(-1)).toBe("999");
  expect(dictionary.update("large", to("v".repeat(5000)))).toBe(false);
  expect(dictionary.keys(0)).toEqual(keys.slice(1));
});
