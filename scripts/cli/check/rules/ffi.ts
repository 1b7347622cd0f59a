import { isSuppliedNginxSymbol } from "../../../../runtime/stdlib/ffi/native/nginx-symbols.js";
import type { Expression, Step } from "../../../../runtime/vm/index.js";
import type { Chunk } from "../chunk.js";
import { errorIf, type Finding } from "../finding.js";

/** Whether it is some table's field `C`, or a local that is given one. */
const isNamespace = (value: Expression): boolean =>
  (value.kind === "variable" ? value.assigned : [value]).some(
    (source) => source.kind === "field" && source.key === "C",
  );

/** `ffi.C` has the C library and OpenSSL, but not the insides of nginx or LuaJIT. */
export function checkSymbol(step: Step, chunk: Chunk, isReached: boolean): Finding | undefined {
  if (step.kind !== "read" || step.subject.kind !== "field") return undefined;
  const { of, key = "" } = step.subject;
  if (!/^(ngx|luaL?)_/.test(key) || isSuppliedNginxSymbol(key) || !isNamespace(of)) return undefined;
  return chunk.finding(step, {
    severity: errorIf(isReached),
    kind: "ffi",
    message: `ffi.C.${key} is a part of ${key.startsWith("ngx") ? "nginx" : "LuaJIT"}, which is not here`,
    advice: "use the ngx API, or write this part as a JavaScript module",
  });
}
