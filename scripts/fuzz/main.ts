// `npm run fuzz -- [KIND ...] [--seed N] [--count N] [--print]` compares the product with luajit on generated cases.
import { parseArgs } from "node:util";
import { generateCases, GENERATORS, type Kind } from "./generators.js";
import { type Engine, runCases, runsTooLong } from "./harness.js";
import { wholeNumber } from "./options.js";

const BATCH = 100;
const MAX_REPORTS = 10;

function firstDifference(actual: string, expected: string): string {
  const [ours, theirs] = [actual.split("\n"), expected.split("\n")];
  let line = 0;
  while (ours[line] === theirs[line]) line++;
  return `line ${line + 1} of the output\n    ours:   ${ours[line]}\n    luajit: ${theirs[line]}`;
}

/** Returns how many cases differ. */
function fuzz(kind: Kind, firstSeed: number, count: number): number {
  const engines: Engine[] = kind === "programs" ? ["never", "always", "hot"] : ["hot"];
  let differing = 0;
  let tooLong = 0;
  for (let done = 0; done < count; done += BATCH) {
    const generated = generateCases(kind, firstSeed + done, Math.min(BATCH, count - done));
    const cases = generated.filter((source) => kind !== "programs" || !runsTooLong(source));
    tooLong += generated.length - cases.length;
    const outputs = engines.map((engine) => runCases(cases, engine));
    runCases(cases, "luajit").forEach((expected, offset) => {
      const wrong = engines.filter((_, index) => outputs[index][offset] !== expected);
      if (wrong.length === 0 || ++differing > MAX_REPORTS) return;
      const difference = firstDifference(outputs[engines.indexOf(wrong[0])][offset], expected);
      console.log(
        `${kind} --seed ${firstSeed + done + generated.indexOf(cases[offset])} (compile: ${wrong.join(", ")}): ${difference}`,
      );
    });
  }
  console.log(
    `${kind}: ${differing} of ${count - tooLong} cases differ${tooLong ? `; ${tooLong} too long to run` : ""}`,
  );
  return differing;
}

function checkKind(name: string): Kind {
  if (Object.hasOwn(GENERATORS, name)) return name as Kind;
  throw new Error(`There is no generator "${name}"; choose from ${Object.keys(GENERATORS).join(", ")}`);
}

function main(): void {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seed: { type: "string", default: "1" },
      count: { type: "string", default: "1000" },
      print: { type: "boolean" },
    },
  });
  const seed = wholeNumber(values.seed, "seed");
  for (const kind of (positionals.length > 0 ? positionals : Object.keys(GENERATORS)).map(checkKind)) {
    if (values.print) console.log(generateCases(kind, seed, 1)[0]);
    else if (fuzz(kind, seed, wholeNumber(values.count, "count")) > 0) process.exitCode = 1;
  }
}

try {
  main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
}
