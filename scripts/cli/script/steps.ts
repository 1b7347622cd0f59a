import { runPhase } from "../../../runtime/request/handler.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Verdict } from "../../../runtime/request/verdict.js";
import { andThen, callYieldable, firstResult, LuaError, LuaFunction, metamethod } from "../../../runtime/vm/index.js";
import { nativeFunction, NONE, toBytes, toStringValue, typeName } from "../../../runtime/vm/index.js";
import type { Bytes, LuaValue, Results, Vm } from "../../../runtime/vm/index.js";

/** One call that the command line asks for: `-e`, `-l`, the script, the prompt. */
export interface Step {
  readonly body: LuaValue;
  readonly args: readonly LuaValue[];
}

/** Runs the steps in one light thread. Gives the exit status once all threads have ended, or throws a LuaError. */
export async function runSteps(request: Request, steps: readonly Step[]): Promise<number> {
  const from = (at: number): Results =>
    at === steps.length ? NONE : andThen(callYieldable(steps[at].body, steps[at].args), () => from(at + 1));
  const [{ body, args }] = steps;
  const entry = steps.length === 1 && body instanceof LuaFunction ? body : nativeFunction(() => from(0));
  const verdict = await new Promise<Verdict>((done) =>
    runPhase(request, "content", entry, done, { args, quiet: true }),
  );

  if (verdict.kind === "done") return exitStatus(verdict.exitCode ?? 0);
  if (verdict.kind === "exec") throw new LuaError("ngx.exec is not supported in a script: use ngx.location.capture");
  if (verdict.kind !== "status" && verdict.kind !== "close") return 0;
  const { failure, status } = verdict;
  if (failure) throw new LuaError(`${errorText(request.runtime.vm, failure.error.value)}\n${failure.traceback}`);
  return exitStatus(status);
}

/** What `ngx.exit` got: a small number is the status itself, and an HTTP status is a success or a failure. */
function exitStatus(code: number): number {
  if (code < 0 || code >= 400) return 1;
  return code < 200 ? code : 0;
}

export function errorText(vm: Vm, value: LuaValue): Bytes {
  const describe = nativeFunction(() => (metamethod(value, "__tostring") ? toStringValue(value) : value));
  const fallback = `(error object is a ${typeName(value)} value)`;
  try {
    return toBytes(firstResult(vm.call(describe))) ?? fallback;
  } catch {
    return fallback;
  }
}
