import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { DIRECTIVE_REFERENCE_FILE, directiveReference } from "../../../scripts/docs/directive-reference.js";
import { GRAMMAR } from "../../../server/site/index.js";

it("is up to date", () => {
  const written = readFileSync(new URL(`../../../${DIRECTIVE_REFERENCE_FILE}`, import.meta.url), "utf8");
  expect(written, "run: npm run docs:api").toBe(directiveReference());
});

it("names every directive, with its places and its default", () => {
  const reference = directiveReference();
  expect([...GRAMMAR.rules.keys()].filter((name) => !reference.includes(`\`${name}\``))).toEqual([]);
  expect(reference).toContain("| `client_max_body_size` | http, server, location | `1m` |");
  expect(reference).toContain("| `$args` | volatile, assignable |");
});
