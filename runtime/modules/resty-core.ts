import { base64UrlEntries } from "../ngx/codec/base64.js";
import { type Entry, entryTable, ngxFunction } from "../ngx/declare.js";
import { regexModuleEntries } from "../ngx/re/index.js";
import { LuaTable } from "../vm/index.js";
import type { BuiltInModule } from "./declare.js";
import { luaLibModule } from "./lua-lib.js";

const VERSION = "0.1.25";

/** In OpenResty, requiring one of these installs a part of `ngx`. Here that part is always there. */
const INSTALLERS =
  "base64 coroutine exit hash misc ndk param phase regex request response shdict socket uri var worker";

const timeEntries = [
  ngxFunction(
    {
      path: "time.monotonic_msec",
      syntax: "milliseconds = time.monotonic_msec()",
      summary: "A time that never steps back.",
    },
    ({ clock }) => Math.floor(clock.monotonic()),
  ),
  ngxFunction(
    { path: "time.monotonic_time", syntax: "seconds = time.monotonic_time()", summary: "The same, in seconds." },
    ({ clock }) => Math.floor(clock.monotonic()) / 1000,
  ),
];

const coreModule = (name: string, summary: string, entries: readonly Entry[] = []): BuiltInModule => ({
  name,
  summary,
  entries,
  load: (runtime) => entryTable(runtime, entries, LuaTable.fromRecord({ version: VERSION })),
});

/** Any other copy of lua-resty-core calls into nginx, though not every file of it says `require "ffi"`. */
export const restyCoreModules: readonly BuiltInModule[] = [
  coreModule("ngx.base64", "Base64 with the URL alphabet.", base64UrlEntries),
  coreModule("ngx.re", "Splitting by a regular expression.", regexModuleEntries),
  coreModule("resty.core", "Needed by nothing: its API is always loaded."),
  ...INSTALLERS.split(" ").map((part) => coreModule(`resty.core.${part}`, "As `resty.core`.")),
  coreModule("resty.core.time", "Monotonic time.", timeEntries),
  luaLibModule("resty.core.base", "Helpers for libraries: `new_tab`, `clear_tab`, `get_string_buf` and others."),
  luaLibModule("resty.core.ctx", "`get_ctx_table`."),
  luaLibModule("resty.core.utils", "`str_replace_char`."),
].map((module) => ({ ...module, alwaysOurs: true }));
