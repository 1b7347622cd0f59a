// Certificates and keys between DER and OpenSSL's own objects, to which OpenResty's `ngx.ssl` has pointers.
import { bufferFromBytes, bytesFromBuffer, luaError, LuaTable, type LuaValue, nativeFunction } from "../../vm/index.js";
import { CObject } from "./data/cdata.js";
import { create } from "./data/initialize.js";
import type { World } from "./data/world.js";
import type { Int } from "./memory/int64.js";

const SIGNATURES = {
  d2i_X509: "void *(void *, const char **, long)",
  d2i_AutoPrivateKey: "void *(void *, const char **, long)",
  i2d_X509: "int (const void *, char **)",
  i2d_PrivateKey: "int (const void *, char **)",
  X509_free: "void (void *)",
  EVP_PKEY_free: "void (void *)",
  OPENSSL_sk_new_null: "void *(void)",
  OPENSSL_sk_push: "int (void *, const void *)",
  OPENSSL_sk_num: "int (const void *)",
  OPENSSL_sk_value: "void *(const void *, int)",
  OPENSSL_sk_pop_free: "void (void *, void *)",
};

type Name = keyof typeof SIGNATURES;

const addresses = new Map<Name, Int>();

function functionOf(world: World, name: Name): CObject {
  const native = world.native("use a certificate or key as a pointer");
  const address = addresses.get(name) ?? native.symbol(native.executable, name);
  if (address === undefined) throw luaError(`this build of Node does not share OpenSSL's ${name}`);
  addresses.set(name, address);
  return new CObject(world, world.parser.typeOf(SIGNATURES[name]), undefined, address);
}

function invoke(world: World, name: Name, ...args: LuaValue[]): LuaValue {
  const callee = functionOf(world, name);
  return world.calls.call(callee.ctype, callee, args) as LuaValue;
}

function fromDer(world: World, parser: Name, der: Buffer): CObject {
  const cursor = create(world, world.parser.typeOf("const char *[1]"), [LuaTable.fromList([bytesFromBuffer(der)])]);
  const object = invoke(world, parser, undefined, cursor, der.length) as CObject;
  if (object.offset === 0) throw luaError(`${parser}() failed`);
  return object;
}

function toDer(world: World, writer: Name, object: LuaValue): Buffer {
  const length = invoke(world, writer, object, undefined) as number;
  if (length <= 0) throw luaError(`${writer}() failed`);
  const bytes = create(world, world.parser.typeOf("char[?]"), [length]) as CObject;
  invoke(world, writer, object, create(world, world.parser.typeOf("char *[1]"), [bytes]));
  return bufferFromBytes(world.memory.readString(bytes, length));
}

/** A `STACK_OF(X509)`, which is freed with the pointer. */
export function chainPointer(world: World, certificates: readonly Buffer[]): CObject {
  const stack = invoke(world, "OPENSSL_sk_new_null") as CObject;
  const free = nativeFunction((dead) => invoke(world, "OPENSSL_sk_pop_free", dead, functionOf(world, "X509_free")));
  world.finalizers.set(stack, free);
  for (const der of certificates) invoke(world, "OPENSSL_sk_push", stack, fromDer(world, "d2i_X509", der));
  return stack;
}

/** An `EVP_PKEY`, which is freed with the pointer. */
export function keyPointer(world: World, der: Buffer): CObject {
  const key = fromDer(world, "d2i_AutoPrivateKey", der);
  world.finalizers.set(key, functionOf(world, "EVP_PKEY_free"));
  return key;
}

/** Whether it could point to an object of OpenSSL's. Which kind it is, only the program knows. */
export const isForeignPointer = (value: LuaValue): value is CObject =>
  value instanceof CObject && value.block === undefined && value.offset !== 0;

export function chainDer(stack: CObject): Buffer {
  const world = stack.data;
  const length = invoke(world, "OPENSSL_sk_num", stack) as number;
  const certificate = (index: number) => toDer(world, "i2d_X509", invoke(world, "OPENSSL_sk_value", stack, index));
  return Buffer.concat(Array.from({ length }, (_, index) => certificate(index)));
}

export const keyDer = (key: CObject): Buffer => toDer(key.data, "i2d_PrivateKey", key);
