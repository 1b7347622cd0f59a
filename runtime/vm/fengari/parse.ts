import type { Bytecode, LocalVariable } from "../bytecode/prototype.js";
import { shortSource } from "../debug/stack.js";
import { LuaError } from "../execution/lua-error.js";
import type { Bytes } from "../values/bytes.js";
import { intern } from "../values/shape.js";
import type { LuaValue } from "../values/value.js";
import { compileToProto } from "./compiler.js";
import { bytesOf, type Proto, type TString, type TValue } from "./internals.js";
import { describeProblem, SyntaxProblem } from "./syntax-errors.js";

/** LuaJIT skips these in any chunk, not only in a file. */
const BOM_AND_SHEBANG = /^(?:\xef\xbb\xbf)?(?:#[^\r\n]*)?/;

/** Compiles Lua source with Fengari, or throws a LuaError with LuaJIT's message. */
export function parse(source: Bytes, name: Bytes): Bytecode {
  try {
    return toBytecode(compileToProto(source.replace(BOM_AND_SHEBANG, "")), name);
  } catch (thrown) {
    throw thrown instanceof SyntaxProblem ? new LuaError(`${shortSource(name)}:${describeProblem(thrown)}`) : thrown;
  }
}

const text = (string: TString): Bytes => bytesOf(string.getstr());

const constant = (value: TValue): LuaValue =>
  value.ttisstring() ? intern(text(value.value as TString)) : ((value.value ?? undefined) as LuaValue);

function locals({ locvars }: Proto): LocalVariable[] {
  const enclosingEnds: number[] = [];
  return locvars.map(({ varname, startpc: start, endpc: end }) => {
    while (enclosingEnds.length > 0 && enclosingEnds.at(-1)! <= start) enclosingEnds.pop();
    return { name: text(varname), register: enclosingEnds.push(end) - 1, start, end };
  });
}

function toBytecode(proto: Proto, source: Bytes): Bytecode {
  return {
    source,
    firstLine: proto.linedefined,
    lastLine: proto.lastlinedefined,
    parameterCount: proto.numparams,
    isVararg: Boolean(proto.is_vararg),
    registerCount: proto.maxstacksize,
    code: proto.code,
    lines: proto.lineinfo,
    constants: proto.k.map(constant),
    locals: locals(proto),
    upvalues: proto.upvalues.map(({ name, instack, idx }) => ({ name: text(name), isLocal: !!instack, index: idx })),
    children: proto.p.map((child) => toBytecode(child, source)),
  };
}
