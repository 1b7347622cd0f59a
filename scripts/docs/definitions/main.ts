// The build's last step: writes the definitions for LuaLS that the package ships.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { luaFilesUnder } from "../../cli/lua-files.js";
import { luaDefinitions } from "./index.js";

const FOLDER = "dist/definitions";

const files = new Map([...luaDefinitions()].map(([file, text]) => [join(FOLDER, file), text]));
for (const [path, text] of files) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
for (const path of luaFilesUnder(FOLDER)) if (!files.has(path)) rmSync(path);
