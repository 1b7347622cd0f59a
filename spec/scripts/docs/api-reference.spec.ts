import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { UNSUPPORTED } from "../../../runtime/ngx/unsupported.js";
import { API_REFERENCE_FILE, apiReference } from "../../../scripts/docs/api-reference.js";
import { runLua } from "../../support/lua.js";

it("is up to date", () => {
  const written = readFileSync(new URL(`../../../${API_REFERENCE_FILE}`, import.meta.url), "utf8");
  expect(written, "run: npm run docs:api").toBe(apiReference());
});

it("names all that the ngx table holds", async () => {
  const paths = await runLua(`
    for name, value in pairs(ngx) do
      local is_family = type(value) == "table" and next(value) ~= nil
      for member in pairs(is_family and value or { true }) do ngx.say("ngx.", name, is_family and "." .. member or "") end
    end`);
  const named = new Set(
    apiReference()
      .match(/ngx(\.\w+)+/g)!
      .flatMap((path) => [path, path.replace(/\.[A-Z]+$/, "")]),
  );
  expect(paths).toContain("ngx.req.get_method\n");
  expect(
    paths
      .trim()
      .split("\n")
      .filter((path) => !named.has(path)),
  ).toEqual([]);
});

it("names all that is unsupported", () => {
  const reference = apiReference();
  expect(Object.keys(UNSUPPORTED).filter((name) => !reference.includes(name))).toEqual([]);
});

it("gives the phases in short", () => {
  const phasesOf = (syntax: string) =>
    apiReference()
      .split("\n")
      .find((row) => row.includes(syntax))!
      .split(" | ")[1];
  expect(["ngx.sleep(", "ngx.exit(", "`ngx.ctx` |", "ngx.arg[", "ngx.md5("].map(phasesOf)).toEqual([
    "waiting",
    "waiting, `balancer`, `header_filter`, `ssl_session_store`",
    "any but `init`",
    "`set`, `body_filter`",
    "any",
  ]);
});
