import { base64UrlEntries } from "../ngx/codec/base64.js";
import { type Entry, entryTable } from "../ngx/declare.js";
import { regexModuleEntries } from "../ngx/re/index.js";
import { LuaTable } from "../vm/index.js";
import { openCjson } from "./cjson/index.js";
import type { BuiltInModule } from "./declare.js";

const RESTY_CORE_VERSION = "0.1.25";

const coreModule = (name: string, summary: string, entries: readonly Entry[]): BuiltInModule => ({
  name,
  summary,
  entries,
  load: (runtime) => entryTable(runtime, entries, LuaTable.fromRecord({ version: RESTY_CORE_VERSION })),
});

export const bundledModules: readonly BuiltInModule[] = [
  { name: "cjson", summary: "JSON, as OpenResty's lua-cjson.", load: (runtime) => openCjson(runtime, "raised") },
  { name: "cjson.safe", summary: "cjson that returns `nil, err`.", load: (runtime) => openCjson(runtime, "returned") },
  coreModule("ngx.base64", "Base64 with the URL alphabet.", base64UrlEntries),
  coreModule("ngx.re", "Splitting by a regular expression.", regexModuleEntries),
];
