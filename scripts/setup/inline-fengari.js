// Every start needs Fengari's compiler. Inside the bundle, and without its comments, it loads faster than from its files.
import { readFileSync } from "node:fs";
import { transform } from "esbuild";

const COMPILER = "defs lcode lfunc ljstype llex llimits lobject lopcodes lparser lstring ltable luaconf lzio".split(
  " ",
);

/** @param {string} path */
const read = (path) => readFileSync(`node_modules/${path}`, "utf8");

/** @param {string} name */
async function entryOf(name) {
  const path = `fengari/src/${name}.js`;
  return [path, (await transform(read(path), { minifyWhitespace: true })).code];
}

/** @type {import("esbuild").Plugin} */
export const inlineFengari = {
  name: "inline-fengari",
  setup(build) {
    build.onLoad({ filter: /fengari[\\/]inlined-sources\.ts$/ }, async () => {
      const sources = JSON.stringify(Object.fromEntries(await Promise.all(COMPILER.map(entryOf))));
      return {
        contents: `/*! Fengari's licence:\n${read("fengari/LICENSE")}*/\nexport const INLINED_SOURCES = ${sources};`,
      };
    });
  },
};
