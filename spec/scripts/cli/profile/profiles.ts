import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect } from "vitest";

/** Lua that keeps the processor for some milliseconds, nearly all of them in the function where it stands. */
export const burn = (milliseconds: number) =>
  `do local stop, sum = os.clock() + ${milliseconds / 1000}, 0
   repeat for i = 1, 1e5 do sum = sum + i % 7 end until os.clock() > stop end`.replace("\n", "");

/** Each stack's milliseconds, the largest first, as a viewer finds them. It checks the format on the way. */
export function stacksOf({ nodes, samples, timeDeltas, startTime, endTime }) {
  const byId = new Map<number, (typeof nodes)[0]>(nodes.map((node) => [node.id, node]));
  const paths = new Map<number, string>();
  function visit({ id, callFrame, children }, callers: string[]) {
    const { functionName, url, lineNumber } = callFrame;
    const name = url ? `${functionName}@${basename(decodeURIComponent(url))}:${lineNumber + 1}` : functionName;
    expect(paths.has(id)).toBe(false);
    paths.set(id, [...callers, name].slice(1).join(" > "));
    for (const child of children) visit(byId.get(child), [...callers, name]);
  }
  expect(nodes[0].callFrame.functionName).toBe("(root)");
  visit(nodes[0], []);
  expect([paths.size, timeDeltas.length]).toEqual([nodes.length, samples.length]);

  const times = new Map<string, number>();
  let now = startTime + (timeDeltas[0] ?? 0);
  samples.forEach((id, index) => {
    const length = timeDeltas[index + 1] ?? endTime - now;
    if (!(length > 0 && paths.has(id))) expect.fail(`sample ${index} of node ${id} lasts ${length}`);
    times.set(paths.get(id), (times.get(paths.get(id)) ?? 0) + length / 1000);
    now += length;
  });
  return new Map([...times].sort(([, one], [, other]) => other - one));
}

export function readProfile(folder: string, name = "out.cpuprofile") {
  const profile = JSON.parse(readFileSync(join(folder, name), "utf8"));
  const times = stacksOf(profile);
  const stacks = [...times.keys()].filter((stack) => stack !== "(idle)" && stack !== "(outside Lua)");
  return { profile, times, stacks };
}

/** The functions of the table on standard error. */
export const hottest = (stderr: string) =>
  [...stderr.matchAll(/% {2}(\S.*)\n/g)].map(([, row]) => row.replace(/.*% +/, ""));
