import { expect, it } from "vitest";
import { generateCases, GENERATORS, type Kind } from "../../scripts/fuzz/generators.js";
import { runCases } from "../../scripts/fuzz/harness.js";

const PROGRAMS = 30;

it("finds no difference between interpreted and compiled code", () => {
  const programs = generateCases("programs", 1, PROGRAMS);
  const interpreted = runCases(programs, "never");
  const finished = interpreted.filter((output) => /\ntrue [^\n]*$/.test(output));
  expect(finished.length).toBeGreaterThan(PROGRAMS * 0.8);
  expect(runCases(programs, "always")).toEqual(interpreted);
  expect(runCases(programs, "hot")).toEqual(interpreted);
}, 120_000);

it.each(Object.keys(GENERATORS) as Kind[])("makes %s that compile, the same for the same seed", (kind) => {
  const cases = generateCases(kind, 100, 3);
  expect(generateCases(kind, 101, 1)).toEqual([cases[1]]);
  expect(new Set(cases).size).toBe(3);
  expect(runCases(cases, "hot").filter((output) => !output.includes("does not compile"))).toHaveLength(3);
});
