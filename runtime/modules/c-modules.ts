import type { Runtime } from "../request/runtime.js";
import type { LuaValue } from "../vm/index.js";
import type { BuiltInModule } from "./declare.js";
import { lfsDeclarations } from "./lfs-declarations.js";
import { openLfs } from "./lfs.js";
import { lpegDeclarations } from "./lpeg/declarations.js";
import /* defer */ * as lpeg from "./lpeg/index.js";
import { luaLibModule, runLuaLibFile, twoPartModule } from "./lua-lib.js";
import /* defer */ * as luasocket from "./luasocket/driver.js";

/** A module that is also a global once it is loaded, as these are under Lua 5.1. */
const globalModule = (name: string, summary: string, open: (runtime: Runtime) => LuaValue): BuiltInModule => ({
  name,
  summary,
  load(runtime) {
    const library = open(runtime);
    runtime.vm.globals.set(name, library);
    return library;
  },
});

function openSocketCore(runtime: Runtime): LuaValue {
  const { vm } = runtime;
  const driver = luasocket.openDriver(runtime);
  const object = runLuaLibFile(vm, "socket/core/object.lua", driver);
  const parts = ["tcp", "udp", "dns"].map((part) => runLuaLibFile(vm, `socket/core/${part}.lua`, driver, object));
  return runLuaLibFile(vm, "socket/core.lua", driver, ...parts);
}

/** The libraries that are written in C elsewhere, with their Lua halves. */
export const cModules: readonly BuiltInModule[] = [
  {
    ...globalModule("lpeg", "Parsing expression grammars, as LPeg.", () => lpeg.openLpeg()),
    entries: lpegDeclarations,
  },
  globalModule("re", "LPeg's patterns in the syntax of regular expressions.", ({ vm }) =>
    runLuaLibFile(vm, "re.lua", runLuaLibFile(vm, "re/parser.lua")),
  ),
  {
    ...globalModule("lfs", "Folders and files' attributes, as LuaFileSystem.", (runtime) =>
      openLfs((closer) => runtime.onClose(closer)),
    ),
    entries: lfsDeclarations,
  },
  { name: "socket.core", summary: "LuaSocket's TCP, UDP and name lookups. They block.", load: openSocketCore },
  luaLibModule("socket", "LuaSocket: `socket.core`, with shortcuts, sources and sinks."),
  luaLibModule("socket.url", "Parses and builds URLs."),
  twoPartModule("socket.http", "An HTTP client that blocks.", "socket/http/connection.lua"),
  luaLibModule("socket.headers", "The usual spelling of header names."),
  luaLibModule("mime.core", "Base64, quoted-printable and line ends, chunk by chunk."),
  luaLibModule("mime", "`mime.core`, and its filters for `ltn12`."),
  luaLibModule("ltn12", "Filters, sources, sinks and pumps."),
];
