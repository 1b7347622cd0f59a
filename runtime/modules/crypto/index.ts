import { transcode } from "../../codec/scratch.js";
import { inputText } from "../../ngx/codec/arguments.js";
import { nodeCrypto } from "../../codec/digest.js";
import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { argumentError, bytesFromBuffer, checkInteger, checkString, reserveMemory, tick } from "../../vm/index.js";
import type { BuiltInModule } from "../declare.js";
import { aesModule } from "./aes.js";
import { DIGEST_ALGORITHMS, digestModule } from "./digest.js";
import { moduleTable } from "./objects.js";

const stringEntries = [
  ngxFunction(
    { path: "str.to_hex", syntax: "hex = str.to_hex(text)", summary: "Bytes, in hexadecimal.", args: [checkString] },
    (_, text) => {
      reserveMemory(2 * text.length);
      return transcode(inputText(text), "latin1", "hex");
    },
  ),
  ngxFunction(
    {
      path: "str.atoi",
      syntax: "number = str.atoi(text)",
      summary: "Reads decimal digits; -1 for anything else.",
      args: [checkString],
    },
    (_, text) => (/^\d+$/.test(text) && Number(text) < 2 ** 63 ? Number(text) : -1),
  ),
];

const randomBytes = ngxFunction(
  {
    path: "random.bytes",
    syntax: "bytes = random.bytes(length, strong?)",
    summary: "Random bytes, always fit for cryptography.",
    args: [checkInteger],
  },
  (_, length) => {
    if (length < 0) throw argumentError(1, "length is negative");
    reserveMemory(length);
    tick(length >> 6);
    return bytesFromBuffer(nodeCrypto().randomBytes(length));
  },
);

const plainModule = (name: string, summary: string, entries: readonly Entry[]): BuiltInModule => ({
  name,
  summary,
  entries,
  load: (runtime) => moduleTable(runtime, entries),
});

/** The modules of lua-resty-string. */
export const cryptoModules: readonly BuiltInModule[] = [
  plainModule("resty.string", "Hexadecimal and decimal text.", stringEntries),
  plainModule("resty.random", "Random bytes.", [randomBytes]),
  plainModule("resty.sha", "Only its `_VERSION`, as in lua-resty-string.", []),
  ...DIGEST_ALGORITHMS.map(digestModule),
  aesModule,
];
