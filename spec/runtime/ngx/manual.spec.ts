import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { UNSUPPORTED } from "../../../runtime/ngx/unsupported.js";
import { linesOf } from "../../support/locations.js";

const page = readFileSync(new URL("../../../docs/ngx.md", import.meta.url), "utf8");

test("the page lists every unsupported entry", () => {
  const section = page.slice(page.indexOf("## Not supported"));
  expect(Object.keys(UNSUPPORTED).filter((name) => !section.includes(`\`${name}\``))).toEqual([]);
});

test("its example prints what it says", () => {
  const [, example] = /```lua\n([^]*?)```/.exec(page);
  expect(linesOf(example)).toEqual([/--> (.*)/.exec(example)[1]]);
});
