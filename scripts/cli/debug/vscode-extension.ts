import { createWriteStream, realpathSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import manifest from "../../../package.json" with { type: "json" };
import { CommandError, usageError } from "../command-error.js";
import { LAUNCH_PROPERTIES } from "./adapter/launch.js";

const TYPE = "run-lua";

const launch = (name: string, what: object) => ({
  type: TYPE,
  request: "launch",
  name,
  cwd: "${workspaceFolder}",
  ...what,
});

/** A project that has the package is debugged with its own version, and any other with the one that wrote this. */
const CODE = `const { existsSync } = require("fs");
const { join } = require("path");
const { debug, DebugAdapterExecutable } = require("vscode");

function createDebugAdapterDescriptor({ workspaceFolder }, executable) {
  const own = workspaceFolder && join(workspaceFolder.uri.fsPath, "node_modules/${manifest.name}/${manifest.bin["run-lua"]}");
  return own && existsSync(own) ? new DebugAdapterExecutable(executable.command, [own, "debug"]) : executable;
}

exports.activate = ({ subscriptions }) => {
  subscriptions.push(debug.registerDebugAdapterDescriptorFactory("${TYPE}", { createDebugAdapterDescriptor }));
};
`;

const extensionManifest = () => ({
  name: "run-lua-debug",
  displayName: "run-lua debugger",
  description: "Debugs OpenResty's Lua with run-lua.",
  publisher: manifest.name,
  version: manifest.version,
  engines: { vscode: "^1.74.0" },
  extensionKind: ["workspace"],
  categories: ["Debuggers"],
  main: "main.js",
  activationEvents: [`onDebugResolve:${TYPE}`],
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

/** VS Code takes a debugger only from an extension. A .vsix is a zip of one. */
export async function writeExtension(file: string): Promise<void> {
  if (!file.endsWith(".vsix")) throw usageError(`--vscode takes a file whose name ends in .vsix, not "${file}"`);
  const zip = new (await import("yazl")).ZipFile();
  zip.addBuffer(Buffer.from(JSON.stringify(extensionManifest(), null, 2)), "extension/package.json", {
    compress: false,
  });
  zip.addBuffer(Buffer.from(CODE), "extension/main.js", { compress: false });
  zip.end();
  await pipeline(zip.outputStream, createWriteStream(file)).catch((error: Error) => {
    throw new CommandError(`cannot write ${file}: ${error.message}`);
  });
  console.log(`Wrote ${file}. Install it with: code --install-extension ${file}`);
}
