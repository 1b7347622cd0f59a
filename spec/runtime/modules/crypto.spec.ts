import { createCipheriv, createHash, createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { luaEvaluator } from "../../support/evaluate.js";

const lua = () => luaEvaluator('aes = require "resty.aes" str = require "resty.string" hex = str.to_hex').evaluate;
const nil = undefined;

test.each(["md5", "sha1", "sha224", "sha256", "sha384", "sha512"])("resty.%s", (name) => {
  const code = `local digest = require("resty.${name}"):new()
    digest:update("forgotten") digest:reset()
    return digest:update("a\\255"), digest:update("bcd", 2), hex(digest:final())`;
  const text = name === "md5" ? "a\xffbc" : "a\xffbcd";
  expect(lua()(code)).toEqual([true, true, createHash(name).update(text, "latin1").digest("hex")]);
});

test("resty.md5 takes false for no length", () => {
  const code = `local digest = require("resty.md5"):new() digest:update("abc", false) return hex(digest:final())`;
  expect(lua()(code)).toEqual([createHash("md5").update("abc").digest("hex")]);
});

test("only GCM reads the arguments after the text, and it refuses a count there", () => {
  const evaluate = lua();
  const code = `local cbc = aes:new("password", nil, nil, nil, nil, "unused")
    return cbc:decrypt(cbc:encrypt("text", true), false, {})`;
  expect(evaluate(code)).toEqual(["text"]);
  expect(() => evaluate(`aes:new("password", nil, aes.cipher(128, "gcm")):encrypt(("a b"):gsub(" ", "-"))`)).toThrow(
    "string expected, got number",
  );
});

test.each(["MD5", "SHA1", "SHA256", "SHA384", "SHA512"])("resty.hmac with %s", (name) => {
  const code = `local hmac = require "resty.hmac"
    local mac = hmac:new("k\\255", hmac.ALGOS.${name})
    mac:final("forgotten")
    return mac:reset(), mac:update("a\\255"), mac:final("b", true), hex(mac:final())`;
  const expected = createHmac(name, Buffer.from("k\xff", "latin1")).update("a\xffb", "latin1").digest("hex");
  expect(lua()(code)).toEqual([true, true, expected, expected]);
});

test("resty.hmac uses MD5 by default, and refuses what it cannot do", () => {
  const code = `local hmac = require "resty.hmac"
    local mac = hmac:new("")
    return mac:final("a", true), select(2, pcall(mac.update, mac, "b")), select(2, pcall(hmac.new, hmac, "k", "crc"))`;
  expect(lua()(code)).toEqual([
    createHmac("md5", "").update("a").digest("hex"),
    expect.stringContaining("call reset()"),
    expect.stringContaining("a member of ALGOS expected"),
  ]);
});

test("resty.string and resty.random", () => {
  const evaluate = lua();
  expect(evaluate("hex('\\0\\255a'), str.atoi('042'), str.atoi('-1'), str.atoi('')")).toEqual(["00ff61", 42, -1, -1]);
  expect(
    evaluate("local bytes = require('resty.random').bytes return #bytes(33, true), bytes(16) ~= bytes(16)"),
  ).toEqual([33, true]);
});

// The expected values come from `openssl enc`.
test.each([
  ["'secret'", "fb507c66c7c4fc669661d08e19a7d56d"],
  ["'secret', 'saltsalt', aes.cipher(256, 'cbc'), aes.hash.sha256", "f9ab881ed4e180f3a2a7c1076d2395be"],
])("aes:new(%s) derives OpenSSL's key", (args, encrypted) => {
  expect(lua()(`hex(aes:new(${args}):encrypt("message"))`)).toEqual([encrypted]);
});

test.each(["ecb", "cbc", "cfb1", "cfb8", "cfb128", "ofb", "ctr"])("AES in %s mode with a given key and IV", (mode) => {
  const [key, iv] = ["k".repeat(24), "i".repeat(16)];
  const cipher = createCipheriv(`aes-192-${mode.replace("128", "")}`, key, mode === "ecb" ? null : iv);
  const code = `local key, iv = ...
    local object = aes:new(key, nil, aes.cipher(192, "${mode}"), { iv = iv })
    return object:encrypt("message"), object:decrypt(object:encrypt("message"))`;
  const encrypted = Buffer.concat([cipher.update("message"), cipher.final()]).toString("latin1");
  expect(lua()(code, key, iv)).toEqual([encrypted, "message"]);
});

test("GCM checks the whole tag and the additional data", () => {
  const evaluate = lua();
  evaluate(
    "gcm = aes:new('secret', nil, aes.cipher(256, 'gcm'), aes.hash.sha256, 2, 12) text, tag = unpack(gcm:encrypt('m', 'aad'))",
  );
  expect(evaluate("gcm:decrypt(text, tag, 'aad')")).toEqual(["m"]);
  for (const args of ["tag", "tag:sub(1, 12), 'aad'", "nil, 'aad'"]) {
    expect(evaluate(`gcm:decrypt(text, ${args})`)).toEqual([nil, "EVP_DecryptFinal_ex failed"]);
  }
});

test.each([
  ["aes:new('k', 'short')", "salt must be 8 characters or nil"],
  ["aes:new('k', nil, nil, {})", "iv is needed"],
  ["aes:new('k', nil, nil, { iv = 'i' })", "bad key length"],
  ["aes:new('k', nil, nil, { iv = ('i'):rep(17), method = ngx.md5_bin })", "bad iv length"],
  ["aes:new('k', nil, nil, nil, nil, nil, false):encrypt('no whole block')", "EVP_EncryptFinal_ex failed"],
  ["aes:new('k'):decrypt('no whole block')", "EVP_DecryptFinal_ex failed"],
])("%s fails", (code, message) => expect(lua()(code)).toEqual([nil, message]));

test("an unknown cipher is an error, not the default one", () => {
  expect(() => lua()("aes.cipher(256, 'xts')")).toThrow("unsupported cipher aes-256-xts");
});

test("a method called with a dot is an error", () => {
  expect(() => lua()("aes:new('k').encrypt('text')")).toThrow("bad argument #1 self: table expected, got string");
});
