import { base64UrlEntries } from "../ngx/codec/base64.js";
import { ngxFunction } from "../ngx/declare.js";
import { regexModuleEntries } from "../ngx/re/index.js";
import { type BuiltInModule, coreModule } from "./declare.js";
import { luaLibModule } from "./lua-lib.js";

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

const coreLuaModule = (name: string, summary: string): BuiltInModule => ({
  ...luaLibModule(name, summary),
  alwaysOurs: true,
});

export const restyCoreModules: readonly BuiltInModule[] = [
  coreModule("ngx.base64", "Base64 with the URL alphabet.", base64UrlEntries),
  coreModule("ngx.re", "Splitting by a regular expression.", regexModuleEntries),
  coreModule("resty.core", "Needed by nothing: its API is always loaded."),
  ...INSTALLERS.split(" ").map((part) => coreModule(`resty.core.${part}`, "As `resty.core`.")),
  coreModule("resty.core.time", "Monotonic time.", timeEntries),
  coreLuaModule("resty.core.base", "Helpers for libraries: `new_tab`, `clear_tab`, `get_string_buf` and others."),
  coreLuaModule("resty.core.ctx", "`get_ctx_table`."),
  coreLuaModule("resty.core.utils", "`str_replace_char`."),
];
