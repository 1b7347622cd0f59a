import fc from "fast-check";
import { expect, test } from "vitest";
import { Tally } from "../../../runtime/shared/tally.js";
import { createZone } from "../../../runtime/shared/zone.js";

const fill = (tally: Tally) => {
  let count = 0;
  while (tally.take(`key ${count}`, 1) === "taken") count++;
  return count;
};

test("a key's count is what the living threads hold, and nothing stays behind", () => {
  const capacity = fill(new Tally(createZone(32 * 1024)));
  const step = fc.tuple(fc.constantFrom("take", "take", "give", "die"), fc.nat(2), fc.constantFrom("a", "1:a", ":"));
  const property = fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
    const zone = createZone(32 * 1024);
    const threads = [1, 11, 0].map((id) => ({ tally: new Tally(zone, id), held: [] as string[] }));
    for (const [action, index, key] of steps) {
      const { tally, held } = threads[index];
      if (action === "take") {
        const isFree = threads.flatMap((thread) => thread.held).filter((other) => other === key).length < 3;
        expect(tally.take(key, 3)).toBe(isFree ? "taken" : "at limit");
        if (isFree) held.push(key);
      } else if (action === "die") {
        tally.giveBackAll();
        held.length = 0;
      } else if (held.length > 0) tally.giveBack(held.shift());
    }
    for (const { tally } of threads) tally.giveBackAll();
    expect(fill(threads[2].tally)).toBe(capacity);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a full zone refuses what needs room, counts nothing for it, and evicts nothing", () => {
  const zone = createZone(32 * 1024);
  const [one, other] = [new Tally(zone, 1), new Tally(zone, 2)];
  fill(one);
  expect(other.take("new", 1)).toBe("no memory");
  expect([one.take("key 0", 2), one.take("key 0", 2)]).toEqual(["taken", "at limit"]);
  one.giveBack("key 1");
  expect(other.take("new", 1)).toBe("taken");
});
