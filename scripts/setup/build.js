import { existsSync } from "node:fs";
import { checkNodeVersion, install } from "./install.js";

checkNodeVersion();
// `npm pack` and `npm install -g .` build a fresh clone without installing its tools first.
if (!existsSync("node_modules/esbuild")) install();

const { bundleProduct } = await import("./bundle.js");
await bundleProduct();
