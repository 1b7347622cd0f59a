import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { CommandError } from "../command-error.js";
import { LAUNCH_PROPERTIES } from "./adapter/launch.js";

const NAME = "run-lua-debug";
const TYPE = "run-lua";

const launch = (name: string, what: object) => ({
  type: TYPE,
  request: "launch",
  name,
  cwd: "${workspaceFolder}",
  ...what,
});

/** It has no code: VS Code starts the adapter itself. */
const extension = () => ({
  name: NAME,
  displayName: "run-lua debugger",
  description: "Debugs OpenResty's Lua with run-lua.",
  publisher: manifest.name,
  version: manifest.version,
  engines: { vscode: "^1.74.0" },
  extensionKind: ["workspace"],
  categories: ["Debuggers"],
  contributes: {
    languages: [{ id: "nginx", aliases: ["nginx"], filenames: ["nginx.conf"] }],
    // VS Code takes any other *.conf for "properties" or "ini".
    breakpoints: ["lua", "nginx", "NGINX", "properties", "ini"].map((language) => ({ language })),
    debuggers: [
      {
        type: TYPE,
        label: TYPE,
        languages: ["lua"],
        runtime: process.execPath,
        program: realpathSync(process.argv[1]),
        args: ["debug"],
        configurationAttributes: { launch: { properties: LAUNCH_PROPERTIES } },
        initialConfigurations: [
          launch("Run this file", { program: "${file}" }),
          launch("Serve", { args: ["serve", "handlers"] }),
          launch("Test", { args: ["test"] }),
        ],
      },
    ],
  },
});

export function writeExtension(folder: string): void {
  const file = join(folder, "package.json");
  try {
    if (existsSync(file) && !readFileSync(file, "utf8").includes(`"name": "${NAME}"`)) {
      throw new Error("it belongs to another package, so name a new folder");
    }
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, `${JSON.stringify(extension(), null, 2)}\n`);
  } catch (error) {
    throw new CommandError(`cannot write ${file}: ${(error as Error).message}`);
  }
  console.log(`Wrote ${file}. In VS Code, run "Developer: Install Extension from Location..." and choose its folder.`);
}
