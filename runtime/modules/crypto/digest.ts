import type { Hash } from "node:crypto";
import { inputText } from "../../ngx/codec/arguments.js";
import { nodeCrypto } from "../../ngx/codec/digests.js";
import { ngxFunction } from "../../ngx/declare.js";
import { perRuntime } from "../../request/per-runtime.js";
import { checkInteger, checkString, isTruthy, type LuaTable } from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { moduleTable, newObject, stateOf } from "./objects.js";

export const DIGEST_ALGORITHMS = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];

class Digest {
  hash: Hash;

  constructor(readonly algorithm: string) {
    this.hash = nodeCrypto().createHash(algorithm);
  }
}

/** `resty.md5`, `resty.sha256` and their like. */
export function digestModule(name: string): BuiltInModule {
  // Only resty.md5 takes a length. The others ignore a second argument, such as the count that `gsub` returns.
  const takesLength = name === "md5";
  const entries = [
    ngxFunction(
      { path: `${name}:new`, syntax: `${name} = resty_${name}:new()`, summary: "Starts a digest." },
      (runtime) => newObject(tableOf(runtime), new Digest(name)),
    ),
    ngxFunction(
      {
        path: `${name}:update`,
        syntax: `ok = ${name}:update(text${takesLength ? ", length?" : ""})`,
        summary: takesLength ? "Adds the text, or its beginning." : "Adds the text.",
      },
      (_, self, text, length) => {
        const { hash } = stateOf(self, Digest, "digest");
        const end = takesLength && isTruthy(length) ? checkInteger(length, 3) : Infinity;
        hash.update(inputText(checkString(text, 2)).substring(0, end), "latin1");
        return true;
      },
    ),
    ngxFunction(
      { path: `${name}:final`, syntax: `digest = ${name}:final()`, summary: "The digest, in binary." },
      (_, self) => stateOf(self, Digest, "digest").hash.copy().digest("binary"),
    ),
    ngxFunction({ path: `${name}:reset`, syntax: `ok = ${name}:reset()`, summary: "Starts again." }, (_, self) => {
      const digest = stateOf(self, Digest, "digest");
      digest.hash = nodeCrypto().createHash(digest.algorithm);
      return true;
    }),
  ];
  const tableOf = perRuntime((runtime): LuaTable => moduleTable(runtime, entries));
  return { name: `resty.${name}`, summary: `${name.toUpperCase()} digests, piece by piece.`, entries, load: tableOf };
}
