// `ffi.load`: finds and opens a shared library.
import { readFileSync } from "node:fs";
import { type Bytes, decodeUtf8, encodeUtf8, luaError } from "../../../vm/index.js";
import type { KoffiLibrary } from "./koffi.js";
import type { NativeProcess } from "./process.js";
import { insideGate } from "./stop-gate.js";

/** The libraries that Node has built in, each with a symbol that shows whether it shares them. */
const BUILT_IN: Readonly<Record<string, string>> = { crypto: "OpenSSL_version", ssl: "SSL_new", z: "zlibVersion" };

function fileName(name: string): string {
  if (/[/\\]/.test(name)) return name;
  if (process.platform === "win32") return name.includes(".") ? name : `${name}.dll`;
  const extension = name.includes(".") ? "" : process.platform === "darwin" ? ".dylib" : ".so";
  return (name.startsWith("lib") ? "" : "lib") + name + extension;
}

/** A file such as libm.so is a linker script, which names the real library. */
function scriptTarget(problem: string): string | undefined {
  const script = /^(\/[^:]+): (?:invalid ELF header|file too short)/.exec(problem)?.[1];
  return script && /^(?:GROUP|INPUT)\s*\(\s*([^\s)]+)/m.exec(readFileSync(script, "latin1"))?.[1];
}

/** koffi would unload a library that nothing refers to, though its functions and global symbols are still in use. */
const opened = new Map<string, KoffiLibrary>();

/** The library, or the loader's message. */
function open({ koffi }: NativeProcess, file: string, isGlobal: boolean): KoffiLibrary | string {
  const key = `${isGlobal} ${file}`;
  try {
    // Without `deep`, its calls to its own functions would reach Node's copies of the same names.
    const load = () => koffi.load(file, { deep: true, lazy: true, global: isGlobal });
    if (!opened.has(key)) opened.set(key, insideGate(load));
    return opened.get(key)!;
  } catch (error) {
    const problem = (error as Error).message.replace(/^Failed to load shared library: /, "");
    return problem.includes(": ") && problem.includes("/") ? problem : `${file}: ${problem}`;
  }
}

export function loadLibrary(native: NativeProcess, name: Bytes, isGlobal: boolean): KoffiLibrary {
  const file = fileName(decodeUtf8(name));
  const has = (symbol: string) => native.symbol(native.executable, symbol) !== undefined;
  const builtIn = /^lib(crypto|ssl|z)\./.exec(file)?.[1];
  if (builtIn !== undefined && has(BUILT_IN[builtIn])) {
    // Node's zlib is a fork that compresses to other bytes than nginx's. Only glibc can keep the two apart.
    const system = builtIn === "z" && has("gnu_get_libc_version") ? open(native, "libz.so.1", false) : "";
    return typeof system === "string" ? native.executable : system;
  }
  let library = open(native, file, isGlobal);
  const target = typeof library === "string" && scriptTarget(library);
  if (target) library = open(native, target, isGlobal);
  if (typeof library === "string") throw luaError(encodeUtf8(library));
  return library;
}
