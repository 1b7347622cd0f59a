import type { Hash } from "node:crypto";
import { digest, nodeCrypto } from "../../codec/digest.js";
import { inputText } from "../../ngx/codec/arguments.js";
import { ngxFunction } from "../../ngx/declare.js";
import { perRuntime } from "../../request/per-runtime.js";
import { type Bytes, checkInteger, checkString, isTruthy, type LuaTable, substring } from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { moduleTable, newObject, stateOf } from "./objects.js";

export const DIGEST_ALGORITHMS = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];

/** A Hash takes long to make, so text waits for one call of `digest` until there is more than this. */
const MAX_PENDING = 512;

class Digest {
  private pending: Bytes = "";
  private hash: Hash | undefined = undefined;

  constructor(private readonly algorithm: string) {}

  update(text: Bytes): void {
    if (this.hash !== undefined) this.hash.update(text, "latin1");
    else if (this.pending.length + text.length <= MAX_PENDING) this.pending += text;
    else this.hash = nodeCrypto().createHash(this.algorithm).update(this.pending, "latin1").update(text, "latin1");
  }

  final(): Bytes {
    return this.hash?.copy().digest("binary") ?? digest(this.algorithm, this.pending);
  }

  reset(): void {
    this.pending = "";
    this.hash = undefined;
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
        const state = stateOf(self, Digest, "digest");
        const end = takesLength && isTruthy(length) ? checkInteger(length, 3) : Infinity;
        state.update(substring(inputText(checkString(text, 2)), 0, Math.max(end, 0)));
        return true;
      },
    ),
    ngxFunction(
      { path: `${name}:final`, syntax: `digest = ${name}:final()`, summary: "The digest, in binary." },
      (_, self) => stateOf(self, Digest, "digest").final(),
    ),
    ngxFunction({ path: `${name}:reset`, syntax: `ok = ${name}:reset()`, summary: "Starts again." }, (_, self) => {
      stateOf(self, Digest, "digest").reset();
      return true;
    }),
  ];
  const tableOf = perRuntime((runtime): LuaTable => moduleTable(runtime, entries));
  return { name: `resty.${name}`, summary: `${name.toUpperCase()} digests, piece by piece.`, entries, load: tableOf };
}
