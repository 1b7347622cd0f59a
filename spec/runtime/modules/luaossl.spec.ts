// The expected digests and keys are those of luaossl itself.

import { expect, test } from "vitest";
import { luaEvaluator } from "../../support/evaluate.js";

const PRELUDE = `
  hmac, digest, rand, kdf = require "openssl.hmac", require "openssl.digest", require "openssl.rand", require "openssl.kdf"
  hex = require("resty.string").to_hex`;

const evaluate = (code: string) => luaEvaluator(PRELUDE).evaluate(code);

test.each([
  ['hmac.new("k"):final("a")', "40e7d441cadb17b07f050341aa23a6820ed81c8b"],
  [
    'hmac.new("k", "SHA256"):update("a", "b"):update(1):final("c", "d")',
    "c670800a2019d8142a5329b373cd50d70a793bdf46c5f9a047d3b52866674fe1",
  ],
  ['hmac.new("", "md5"):final()', "74e6f7298a9c2d168935f58c001bad88"],
  ['digest.new():final("a")', "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8"],
  ['digest.new("sha3-256"):update("a"):final()', "80084bf2fba02475726feb2cab2d8215eab14bc6bdd8bfb2c8151257032ecd8b"],
  [
    'kdf.derive { type = "PBKDF2", md = "sha256", salt = "s", iter = 10, pass = "p", outlen = 20 }',
    "1d6f1f7051b420b93e23f010e486cfea6ccfee90",
  ],
  [
    'kdf.derive { type = "HKDF", md = "sha256", salt = "s", key = "k", info = "i", outlen = 20 }',
    "02b0929a9d46e9236e23320ea2a8c3b46b410a54",
  ],
  ['kdf.derive { type = "id-scrypt", salt = "s", pass = "p", N = 16, r = 1, p = 1, outlen = 8 }', "13a6893eaa50d093"],
])("%s", (code, expected) => {
  expect(evaluate(`hex(${code})`)).toEqual([expected]);
});

test("random bytes differ, and uniform gives each number below its bound", () => {
  const code = `local seen = {} for _ = 1, 500 do seen[rand.uniform(3) + 1] = true end
    return #rand.bytes(16), rand.bytes(16) == rand.bytes(16), seen`;
  expect(evaluate(code)).toEqual([16, false, [true, true, true]]);
});

test("interpose adds a method", () => {
  const code = `digest.interpose("hex", function(self) return hex(self:final()) end) return digest.new("md5"):hex()`;
  expect(evaluate(code)).toEqual(["d41d8cd98f00b204e9800998ecf8427e"]);
});

test.each([
  ['hmac.new("k", "nope")', "nope: invalid digest type"],
  ["digest.new():update({})", "string expected, got table"],
  ['digest.new().update(hmac.new("k"))', "EVP_MD_CTX* expected"],
  ["local d = digest.new() d:final() d:final()", "this digest is finished"],
  ["rand.bytes(-1)", "length is negative"],
  ["rand.uniform(1)", "[0, 1): interval is empty"],
  ["rand.uniform(2 ^ 48)", "2^48 or more is not supported"],
  ['kdf.derive { type = "TLS1-PRF", outlen = 8 }', "TLS1-PRF is not supported"],
  ['kdf.derive { type = "HKDF", hkdf_mode = "extract_only", outlen = 8 }', "'hkdf_mode' is not supported"],
  ['kdf.derive { type = "PBKDF2", outlen = 8 }', '"iterations"'],
])("%s is an error", (code, message) => {
  expect(() => evaluate(code)).toThrow(message);
});
