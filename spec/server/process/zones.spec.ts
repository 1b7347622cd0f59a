import { expect, test } from "vitest";
import type { Zone } from "../../../server/config/draft.js";
import type { Site } from "../../../server/core/site/site.js";
import { zonesFor } from "../../../server/process/zones.js";

const ZONE = { size: 32768, owner: "count_zone", key: { source: "$host", user: "count" } };

function survives(change: Partial<Zone>) {
  const siteWith = (zone: Zone) => ({ zones: new Map([["z", zone]]) }) as unknown as Site;
  const site = siteWith(ZONE);
  const zones = zonesFor(site);
  return zonesFor(siteWith({ ...ZONE, ...change }), { site, zones }).z === zones.z;
}

test("a zone survives a reload unless its size or its directive changes", () => {
  expect([survives({}), survives({ size: 65536 }), survives({ owner: "other" })]).toEqual([true, false, false]);
});

test("a zone that would survive cannot change its key", () => {
  const key = { source: "$uri", user: "count" };
  expect(() => survives({ key })).toThrow('count "z" uses the "$uri" key while previously it used the "$host" key');
  expect(survives({ key, size: 65536 })).toBe(false);
});
