// `node scripts/setup/run.js FILE.ts [ARGS]` installs, builds, and runs one of the project's TypeScript scripts.
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { checkNodeVersion, install } from "./install.js";

const [script] = process.argv.splice(2, 1);
process.chdir(fileURLToPath(new URL("../..", import.meta.url)));
checkNodeVersion();
install();

const { bundleProduct, bundleScript } = await import("./bundle.js");
await bundleProduct();
await import(pathToFileURL(resolve(await bundleScript(script))).href);
