import { expect, it } from "vitest";
import type { LibraryOptions } from "../../../../runtime/stdlib/index.js";
import { world } from "../harness.js";

const PRELUDE = `local ffi = require "ffi" local C = ffi.C
  local function results(...) local all = { ... } for i = 1, select("#", ...) do all[i] = tostring(all[i]) end
    return table.concat(all, " ") end
  local function failure(action) return (select(2, pcall(action)):gsub("^[^:]*:%d+: ", "")) end `;

/** Runs a function body that has `ffi`, `C` and `failure`, and gives its results as `tostring` shows them. */
export function runFfi(body: string, options?: LibraryOptions): string {
  const { run, library } = world(options);
  try {
    return run(`${PRELUDE} return results((function() ${body} end)())`);
  } finally {
    library.close();
  }
}

/** One test for each title, body and results. Each must hold with every one of the options. */
export function cases(list: [title: string, body: string, expected: string][], ...variants: LibraryOptions[]) {
  it.each(list)("%s", (_title, body, expected) => {
    for (const options of [{}, ...variants]) expect(runFfi(body, options)).toBe(expected);
  });
}
