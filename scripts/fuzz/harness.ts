// Runs cases, which are Lua chunks that report through `emit`, inside one driver that is the same for every engine.
import { spawnSync } from "node:child_process";
import { openCoroutineLibrary } from "../../runtime/scheduler/coroutine-library.js";
import { openStandardLibrary } from "../../runtime/stdlib/index.js";
import { type Bytes, LuaError, Vm, type VmOptions } from "../../runtime/vm/index.js";

export type Engine = NonNullable<VmOptions["compile"]> | "luajit";

const CASE_END = "\n-- end of case\n";
const WATCHDOG_ROUNDS_PER_CASE = 200;
const TOO_LONG = "the case runs too long";

const DRIVER = String.raw`
local lines, checksum
local function show(value)
  local kind = type(value)
  if kind == "string" then return ("%q"):format(value) end
  if kind == "number" then return ("%.17g"):format(value) end
  return (kind == "nil" or kind == "boolean") and tostring(value) or kind
end
local function record(...)
  local values = { ... }
  for index = 1, select("#", ...) do values[index] = show(values[index]) end
  lines[#lines + 1] = table.concat(values, " ")
end
local function digest(value)
  local kind = type(value)
  if kind == "string" then return #value + (value:byte(-1) or 0) end
  return kind == "number" and value > -1e15 and value < 1e15 and value or value and 2 or 1
end
function emit(...)
  if #lines < 300 then return record(...) end
  local a, b, c = ...
  checksum = (checksum * 31 + select("#", ...) + digest(a) + 3 * digest(b) + 7 * digest(c)) % 1000000007
end
local function run(thread)
  local outcome
  local function keep(...) outcome = coroutine.status(thread) == "dead" and { n = select("#", ...), ... } end
  repeat keep(coroutine.resume(thread)) until outcome
  record("checksum", checksum)
  record(unpack(outcome, 1, outcome.n))
  io.write(table.concat(lines, "\n"), ${JSON.stringify(CASE_END)})
end
for _, source in ipairs(cases) do
  lines, checksum = {}, 0
  local chunk, problem = loadstring(source, "=case")
  run(coroutine.create(chunk or function() error("does not compile: " .. problem, 0) end))
end
`;

/** A Lua literal for any bytes. */
export const quote = (bytes: Bytes): string =>
  `"${bytes.replace(/[^ -~]|["\\]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, "0")}`)}"`;

function runOnProduct(script: Bytes, compile: VmOptions["compile"], maxRounds: number): Bytes {
  const vm = new Vm({ compile });
  let output = "";
  openStandardLibrary(vm, { stdout: (bytes) => void (output += bytes) });
  vm.globals.set(
    "coroutine",
    openCoroutineLibrary(vm, () => false),
  );
  let rounds = 0;
  vm.watchdog = () => {
    // After a compilation, a round is shorter.
    rounds += Math.min(vm.ration / vm.tank, 1);
    if (rounds > maxRounds) throw Object.assign(new LuaError(TOO_LONG), { uncatchable: true });
  };
  vm.call(vm.load(script, "=stdin"));
  return output;
}

function runOnLuaJit(script: Bytes): Bytes {
  // Its interpreter is the reference: its compiler may fold arithmetic differently.
  const { error, status, stdout, stderr } = spawnSync("luajit", ["-joff", "-e", "dofile()"], {
    input: script,
    encoding: "latin1",
    maxBuffer: 1 << 28,
    timeout: 60_000,
  });
  if (error !== undefined || status !== 0) throw new Error(`luajit failed: ${error?.message ?? stderr}`);
  return stdout;
}

/** What each case emitted, and how it ended. */
export function runCases(cases: readonly Bytes[], engine: Engine): Bytes[] {
  const script = `local cases = { ${cases.map(quote).join()} } ${DRIVER}`;
  const output =
    engine === "luajit" ? runOnLuaJit(script) : runOnProduct(script, engine, cases.length * WATCHDOG_ROUNDS_PER_CASE);
  return output.split(CASE_END).slice(0, -1);
}

/** Now and then a generated program nests its loops and calls so deep that it would run for minutes. */
export function runsTooLong(source: Bytes): boolean {
  try {
    runCases([source], "hot");
    return false;
  } catch (error) {
    if (error instanceof LuaError && error.value === TOO_LONG) return true;
    throw error;
  }
}
