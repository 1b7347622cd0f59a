import { type Bytecode, type Bytes, ENVIRONMENT, LuaError } from "../../vm/index.js";

/** Begins with ESC, as every precompiled Lua chunk does. The number changes when an older dump would no longer run. */
const SIGNATURE = "\x1bFengariResty1";

/** JSON has no nil, NaN, infinity or negative zero. */
function encodeConstant(constant: unknown): unknown {
  if (typeof constant === "number") return [Object.is(constant, -0) ? "-0" : String(constant)];
  return constant ?? null;
}

const decodeConstant = (constant: unknown): unknown =>
  Array.isArray(constant) ? Number(constant[0]) : (constant ?? undefined);

const mapConstants = (convert: (constant: unknown) => unknown) => (key: string, value: unknown) =>
  key === "constants" ? (value as unknown[]).map(convert) : value;

const checksum = (text: Bytes): Bytes =>
  process.getBuiltinModule("node:crypto").createHash("sha1").update(text, "latin1").digest("hex");

const CHECKSUM_LENGTH = 40;

const stripped = (bytecode: Bytecode): Bytecode => ({
  ...bytecode,
  isStripped: true,
  source: "",
  firstLine: 0,
  lastLine: 0,
  lines: bytecode.lines.map(() => 0),
  locals: bytecode.locals.map((local) => ({ ...local, name: "" })),
  upvalues: bytecode.upvalues.map((upvalue) => (upvalue.name === ENVIRONMENT ? upvalue : { ...upvalue, name: "" })),
  children: bytecode.children.map(stripped),
});

const named = (bytecode: Bytecode, source: Bytes): Bytecode => ({
  ...bytecode,
  source,
  children: bytecode.children.map((child) => named(child, source)),
});

export function dump(bytecode: Bytecode, strips: boolean): Bytes {
  const body = JSON.stringify(strips ? stripped(bytecode) : bytecode, mapConstants(encodeConstant));
  return SIGNATURE + checksum(body) + body;
}

export const isPrecompiled = (chunk: Bytes): boolean => chunk[0] === "\x1b";

export function undump(chunk: Bytes, name: Bytes): Bytecode {
  const label = isPrecompiled(name) ? "(binary)" : name.replace(/^[@=]/, "");
  if (!chunk.startsWith(SIGNATURE)) {
    throw new LuaError(
      `${label}: cannot load incompatible bytecode (LuaJIT and Lua bytecode is not supported: use the source)`,
    );
  }
  const body = chunk.slice(SIGNATURE.length + CHECKSUM_LENGTH);
  if (!chunk.startsWith(checksum(body), SIGNATURE.length))
    throw new LuaError(`${label}: cannot load malformed bytecode`);
  const bytecode = JSON.parse(body, mapConstants(decodeConstant)) as Bytecode;
  return bytecode.isStripped ? named(bytecode, name) : bytecode;
}
