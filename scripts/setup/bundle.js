// Bundles the sources: Node 20 runs no TypeScript, and loads a few large files much faster than many small ones.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { chunkPlugin, withChunkNames } from "./chunks.js";
import { findConstants, withConstants } from "./constants.js";
import { inlineFengari } from "./inline-fengari.js";
import { pack } from "./pack.js";

/** What package.json exports. */
export const LIBRARIES = {
  index: "server/index.ts",
  runtime: "runtime/index.ts",
  testing: "server/testing/index.ts",
};

const ENTRY_POINTS = {
  ...LIBRARIES,
  "run-lua": "scripts/cli/main.ts",
  "run-lua-nginx": "scripts/cli/nginx/main.ts",
  thread: "server/process/thread-main.ts",
  "profile-thread": "scripts/cli/profile/collector-main.ts",
  "lua-thread": "runtime/lua-thread-main.ts",
};

/** @type {import("esbuild").BuildOptions} */
const COMMON = {
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  packages: "external",
  logLevel: "warning",
};

export async function bundleProduct() {
  const { metafile, outputFiles } = await build({
    ...COMMON,
    entryPoints: ENTRY_POINTS,
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
    metafile: true,
    plugins: [inlineFengari, chunkPlugin(Object.values(ENTRY_POINTS))],
    write: false,
  });
  mkdirSync("dist/chunks", { recursive: true });
  const isConstant = findConstants();
  for (const { path, text } of outputFiles) {
    writeFileSync(path, withConstants(withChunkNames(text), isConstant), {
      mode: text.startsWith("#!") ? 0o777 : 0o666,
    });
  }
  pack(
    Object.keys(metafile.outputs),
    Object.keys(LIBRARIES).map((name) => `dist/${name}.js`),
  );
  // Only now, so that a failed build, or a server that is running, still has its chunks.
  for (const name of readdirSync("dist/chunks")) {
    if (!(`dist/chunks/${name}` in metafile.outputs)) rmSync(`dist/chunks/${name}`);
  }
  for (const step of ["scripts/setup/precompile.ts", "scripts/docs/definitions/main.ts"]) {
    // In a process of its own: a benchmark may follow in this one, and what a step has loaded would slow it.
    execFileSync(process.execPath, [await bundleScript(step)], { stdio: "inherit" });
  }
}

/**
 * Bundles a development script outside dist/, which is published, and gives the bundle's path.
 * @param {string} source
 */
export async function bundleScript(source) {
  const outfile = join("build", source.replace(/\.ts$/, ".js"));
  await build({ ...COMMON, entryPoints: [source], outfile });
  return outfile;
}
