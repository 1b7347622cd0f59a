// Writes the package's types: only what its exports mention, not a file for each source.
import { execSync } from "node:child_process";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import { LIBRARIES } from "./bundle.js";

const EMITTED = "build/declarations";

execSync(
  `tsc --declaration --emitDeclarationOnly --noCheck --incremental false --tsBuildInfoFile null --rootDir . --outDir ${EMITTED}`,
  {
    stdio: "inherit",
  },
);
const sources = Object.entries(LIBRARIES).map(([name, file]) => [name, `${EMITTED}/${file.replace(/ts$/, "d.ts")}`]);
const bundle = await rollup({ input: Object.fromEntries(sources), external: /^node:/, plugins: [dts()] });
await bundle.write({ dir: "dist", chunkFileNames: "chunks/[name].ts" });
