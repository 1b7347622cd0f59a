import fc from "fast-check";
import { expect, it } from "vitest";
import { HeaderList } from "../../../runtime/request/header-list.js";
import { argumentValue, cookieValue, headerValue } from "../../../server/core/fields.js";

const textOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 16, size: "max" });
const holds = (property) => fc.assert(property, { seed: 1, numRuns: 1000 });

it("finds the first argument of a name that has a value", () => {
  holds(
    fc.property(textOf("id", "ID", "i", "=", "&"), (query) => {
      expect(argumentValue(query, "id")).toBe(/(?:^|&)id=([^&]*)/i.exec(query)?.[1]);
    }),
  );
});

it("finds a cookie after a semicolon or a comma", () => {
  holds(
    fc.property(textOf("id", "ID=", "i", "=", ";", ",", " "), (line) => {
      expect(cookieValue(["x=1", line], "id")).toBe(/(?:^|[;,] *)id *= *([^;]*)/i.exec(line)?.[1]);
    }),
  );
});

it("joins the headers that nginx joins, and folds ASCII letters alone", () => {
  const headers = new HeaderList(["X-Id", "1", "x_id", "2", "Cookie", "", "COOKIE", "b", "\xc9", "3"]);
  const names = ["x_id", "x-id", "cookie", "\xc9", "\xe9"];
  expect(names.map((name) => headerValue(headers, name))).toEqual(["1", undefined, "; b", "3", undefined]);
  expect([headers.get("x-ID"), headers.get("\xe9"), headers.get("X\rId")]).toEqual(["1", undefined, undefined]);
});
