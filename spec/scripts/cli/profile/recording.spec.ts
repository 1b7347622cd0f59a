import { expect, it } from "vitest";
import { IDLE, labelOf } from "../../../../runtime/vm/index.js";
import { cpuProfileOf } from "../../../../scripts/cli/profile/cpuprofile.js";
import { Recording } from "../../../../scripts/cli/profile/recording.js";
import { summaryOf } from "../../../../scripts/cli/profile/summary.js";
import { stacksOf } from "./profiles.js";

const sample = (path: string, milliseconds: number) => ({
  stack: path.split(" ").map((name) => labelOf({ name })),
  microseconds: milliseconds * 1000,
});

it("lays threads end to end, with a sample for each millisecond", () => {
  const recording = new Recording();
  recording.add(0, sample("a", 1));
  recording.add(1, sample("b", 2));
  recording.add(0, sample("a c", 2));
  expect(cpuProfileOf(recording)).toMatchObject({
    samples: [2, 4, 4, 3, 3],
    timeDeltas: [0, 1000, 1000, 1000, 1000],
    endTime: 5000,
    nodes: [{ hitCount: 0, children: [2, 3] }, { hitCount: 1, children: [4] }, { hitCount: 2 }, { hitCount: 2 }],
  });
});

it("counts a recursive function's total once, and leaves idle time out of the shares", () => {
  const recording = new Recording();
  recording.add(0, sample("main f f", 30));
  recording.add(0, sample("main f g f", 20));
  recording.add(0, sample("main", 10));
  recording.add(0, sample("main f g", 40));
  recording.add(0, { stack: [IDLE], microseconds: 900_000 });
  expect(summaryOf(recording)).toBe(`100 ms in Lua, 0 ms outside it, 900 ms idle
             Self            Total  Function
     50 ms  50.0%     90 ms  90.0%  f
     40 ms  40.0%     60 ms  60.0%  g
     10 ms  10.0%    100 ms 100.0%  main
`);
});

it("keeps exact totals in bounded room, however long the run", () => {
  const recording = new Recording({ stacks: 100, spans: 50 });
  for (let count = 0; count < 1000; count++) {
    recording.add(0, sample("main work", 1));
    recording.add(0, { stack: [IDLE], microseconds: 86_400_000 });
  }
  const profile = cpuProfileOf(recording);
  expect(recording.spans()).toHaveLength(2);
  expect(profile.samples.length).toBeLessThanOrEqual(300_002);
  expect(Object.fromEntries(stacksOf(profile))).toEqual({ "main > work": 1000, "(idle)": expect.closeTo(86_400_000) });
  expect(summaryOf(recording)).toContain("each stack's total, and not their order");
});

it("loses no time when there are too many stacks", () => {
  const recording = new Recording({ stacks: 10, spans: 1000 });
  for (let count = 0; count < 100; count++) recording.add(0, sample(`caller${count} hot`, 2));
  for (let count = 0; count < 100; count++) recording.add(0, sample(`generated${count}`, 1));
  const times = stacksOf(cpuProfileOf(recording));
  expect(recording.nodes().length).toBeLessThanOrEqual(15);
  expect([...times.values()].reduce((sum, time) => sum + time)).toBe(300);
  expect(times.get("(other callers) > hot")).toBe(192);
});
