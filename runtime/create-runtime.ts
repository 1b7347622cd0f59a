import /* defer */ * as builtIns from "./built-in-modules.js";
import /* defer */ * as sandbox from "./embedding/sandbox/index.js";
import type { BuiltInModule } from "./modules/declare.js";
import { createCoroutineTable } from "./ngx/coroutine.js";
import { entryTable } from "./ngx/declare.js";
import { adaptGlobals } from "./ngx/globals.js";
import { createNgxTable } from "./ngx/index.js";
import { ndkSetVar } from "./ngx/ndk/index.js";
import { Runtime, type RuntimeStateOptions } from "./request/runtime.js";
import { installWatchdog } from "./scheduler/watchdog.js";
import { openStandardLibrary } from "./stdlib/index.js";
import { type LuaTable, type LuaValue, nativeFunction, type Vm } from "./vm/index.js";

export interface RuntimeOptions extends RuntimeStateOptions {
  /** More for `require` to find. */
  readonly modules?: readonly BuiltInModule[];
}

/** Each sees every world of this thread, before any Lua is loaded into it. */
export const runtimeObservers: ((runtime: Runtime) => void)[] = [];

function provide(vm: Vm, name: string, library: LuaValue): void {
  vm.globals.set(name, library);
  (vm.registry.get("_LOADED") as LuaTable).set(name, library);
}

function openEverything(runtime: Runtime, options: RuntimeOptions): void {
  const { vm } = runtime;
  const library = openStandardLibrary(vm, {
    ...options,
    findBuiltIn: (name, userFile) => builtIns.findBuiltIn(runtime, name, userFile, options.modules),
  });
  runtime.onClose(() => vm.call(nativeFunction(() => void library.close())));
  provide(vm, "coroutine", createCoroutineTable(runtime));
  provide(vm, "ngx", createNgxTable(runtime));
  provide(vm, "ndk", entryTable(runtime, [ndkSetVar]));
  if (options.isServer) adaptGlobals(runtime);
}

/** Assembles a Lua world: the standard library, the `ngx` API, the built-in modules and the watchdog. */
export function createRuntime(options: RuntimeOptions = {}): Runtime {
  const runtime = new Runtime(options);
  for (const observe of runtimeObservers) observe(runtime);
  if (options.sandbox) sandbox.openSandbox(runtime, options.modules);
  else openEverything(runtime, options);
  installWatchdog(runtime.vm, runtime.scheduler, runtime.clock, runtime.limits);
  return runtime;
}
