import type { Hmac } from "node:crypto";
import { inputText } from "../../ngx/codec/arguments.js";
import { nodeCrypto } from "../../codec/digest.js";
import { entryTable, ngxFunction } from "../../ngx/declare.js";
import { perRuntime } from "../../request/per-runtime.js";
import {
  argumentError,
  bufferFromBytes,
  type Bytes,
  checkString,
  isTruthy,
  luaError,
  LuaTable,
  type LuaValue,
} from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { newObject, stateOf } from "./objects.js";

const ALGORITHMS = ["md5", "sha1", "sha256", "sha384", "sha512"];

class Signer {
  private hmac: Hmac;
  private result: Buffer | undefined = undefined;

  constructor(
    private readonly algorithm: string,
    private readonly key: Buffer,
  ) {
    this.hmac = nodeCrypto().createHmac(algorithm, key);
  }

  update(text: Bytes): void {
    if (this.result !== undefined) throw luaError("this HMAC is finished: call reset() before adding to it");
    this.hmac.update(inputText(text), "latin1");
  }

  final(): Buffer {
    return (this.result ??= this.hmac.digest());
  }

  reset(): void {
    this.hmac = nodeCrypto().createHmac(this.algorithm, this.key);
    this.result = undefined;
  }
}

function checkAlgorithm(value: LuaValue): string {
  if (!isTruthy(value)) return "md5";
  if (typeof value === "string" && ALGORITHMS.includes(value)) return value;
  throw argumentError(3, "a member of ALGOS expected");
}

const entries = [
  ngxFunction(
    {
      path: "hmac:new",
      syntax: "hmac = resty_hmac:new(key, algorithm?)",
      summary: "Starts an HMAC with `ALGOS.MD5` (the default), `SHA1`, `SHA256`, `SHA384` or `SHA512`.",
    },
    (runtime, _module, key, algorithm) =>
      newObject(tableOf(runtime), new Signer(checkAlgorithm(algorithm), bufferFromBytes(checkString(key, 2)))),
  ),
  ngxFunction({ path: "hmac:update", syntax: "ok = hmac:update(text)", summary: "Adds the text." }, (_, self, text) => {
    stateOf(self, Signer, "hmac").update(checkString(text, 2));
    return true;
  }),
  ngxFunction(
    {
      path: "hmac:final",
      syntax: "mac = hmac:final(text?, hex?)",
      summary: "Adds the text, and gives the HMAC in binary or in hexadecimal.",
    },
    (_, self, text, hex) => {
      const signer = stateOf(self, Signer, "hmac");
      if (text !== undefined) signer.update(checkString(text, 2));
      return signer.final().toString(hex === true ? "hex" : "latin1");
    },
  ),
  ngxFunction(
    { path: "hmac:reset", syntax: "ok = hmac:reset()", summary: "Starts again, with the same key." },
    (_, self) => {
      stateOf(self, Signer, "hmac").reset();
      return true;
    },
  ),
];

const tableOf = perRuntime((runtime): LuaTable => {
  const ALGOS = LuaTable.fromRecord(Object.fromEntries(ALGORITHMS.map((name) => [name.toUpperCase(), name])));
  return entryTable(runtime, entries, LuaTable.fromRecord({ _VERSION: "0.06", ALGOS }));
});

/** Not a part of OpenResty, but lua-resty-jwt and request signers need it, and its own code calls OpenSSL. */
export const hmacModule: BuiltInModule = {
  name: "resty.hmac",
  summary: "HMACs, piece by piece.",
  entries,
  load: tableOf,
};
