// The login methods that the tests' MariaDB lacks, against a server that follows the protocol's documentation.
import * as crypto from "node:crypto";
import { on } from "node:events";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { listen, socketRuntime } from "../../support/peers.js";

/** Longer than the scramble, which must then repeat. */
const PASSWORD = "a password of more than twenty bytes";
const SCRAMBLE = "0123456789abcdefghij";
const OK = "\0\0\0\x02\0\0\0";
const keys = crypto.generateKeyPairSync("rsa", { modulusLength: 2048 });
const PUBLIC_KEY = `\x01${keys.publicKey.export({ type: "spki", format: "pem" })}`;

const sha256 = (...parts: Buffer[]) => crypto.hash("sha256", Buffer.concat(parts), "buffer");
const xor = (data: Buffer, key: Buffer) => Buffer.from(data.map((byte, at) => byte ^ key[at % key.length]));
const decrypt = (data: Buffer) => xor(crypto.privateDecrypt(keys.privateKey, data), Buffer.from(SCRAMBLE)).toString();

type Talk = (say: (payload: string) => void, hear: () => Promise<Buffer>, response: Buffer) => Promise<void>;

/** Greets with a method, plays `talk`, and then accepts. Gives what `connect` returned. */
async function logIn(method: string, talk: Talk, path?: string) {
  let conversation: Promise<void>;
  const server = createServer({ noDelay: true }, (socket) => {
    const chunks = on(socket, "data");
    let number = 0;
    const say = (payload: string) => {
      socket.write(String.fromCharCode(payload.length % 256, payload.length >> 8, 0, number++) + payload, "latin1");
    };
    const hear = async () => {
      const [packet] = (await chunks.next()).value;
      expect([packet.readUIntLE(0, 3) + 4, packet[3]]).toEqual([packet.length, number++]);
      return packet.subarray(4);
    };
    const middle = `\0\xff\xf7\x21\x02\0\xff\x00\x15${"\0".repeat(10)}`;
    say(`\x0a8.4.0\0\x01\0\0\0${SCRAMBLE.slice(0, 8)}${middle}${SCRAMBLE.slice(8)}\0${method}\0`);
    conversation = hear()
      .then((response) => talk(say, hear, response.subarray(32 + "me\0".length)))
      .finally(() => say(OK));
  });
  const { port } = await listen(server, path);
  const address = path ? `path = "${path}"` : `host = "127.0.0.1", port = ${port}`;
  const options = `{ ${address}, user = "me", password = "${PASSWORD}" }`;
  const [result] = await socketRuntime(0).lines(`show(require("resty.mysql"):new():connect ${options})`);
  await conversation;
  return result;
}

const switchTo = (method: string, data = `${SCRAMBLE}\0`) => `\xfe${method}\0${data}`;

test("caching_sha2_password, from the server's cache", async () => {
  const result = await logIn("caching_sha2_password", async (say, _, response) => {
    const stored = sha256(sha256(Buffer.from(PASSWORD)));
    expect(sha256(xor(response.subarray(1, 33), sha256(stored, Buffer.from(SCRAMBLE))))).toEqual(stored);
    say("\x01\x03");
  });
  expect(result).toBe("1");
});

test("caching_sha2_password, in full, sends the password under the server's key", async () => {
  const result = await logIn("mysql_native_password", async (say, hear) => {
    say(switchTo("caching_sha2_password"));
    await hear();
    say("\x01\x04");
    expect(String(await hear())).toBe("\x02");
    say(PUBLIC_KEY);
    expect(decrypt(await hear())).toBe(`${PASSWORD}\0`);
  });
  expect(result).toBe("1");
});

test("sha256_password does too, even over a unix socket", async () => {
  const talk: Talk = async (say, hear, response) => {
    expect(String(response)).toBe("\x01\x01\0sha256_password\0");
    say(PUBLIC_KEY);
    expect(decrypt(await hear())).toBe(`${PASSWORD}\0`);
  };
  expect(await logIn("sha256_password", talk, `${folderWith()}/mysql.sock`)).toBe("1");
});

test("parsec signs both sides' scrambles with a key made from the password", async () => {
  const scramble = "s".repeat(32);
  const result = await logIn("an_unknown_default", async (say, hear) => {
    say(switchTo("parsec", scramble));
    expect(await hear()).toHaveLength(0);
    say("P\x01some salt");
    const answer = await hear();
    const d = crypto.pbkdf2Sync(PASSWORD, "some salt", 2048, 32, "sha512").toString("base64url");
    const key = crypto.createPrivateKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", d, x: "" } });
    const signed = Buffer.concat([Buffer.from(scramble), answer.subarray(0, 32)]);
    expect(crypto.verify(null, signed, key, answer.subarray(32))).toBe(true);
  });
  expect(result).toBe("1");
});

test.each(["mysql_clear_password", "dialog"])("%s sends the password as it is", async (method) => {
  const result = await logIn("mysql_native_password", async (say, hear) => {
    say(switchTo(method, "\x04Password: "));
    expect(String(await hear())).toBe(`${PASSWORD}\0`);
  });
  expect(result).toBe("1");
});

test.each([
  ["mysql_native_password", switchTo("auth_gssapi_client"), /^nil 'unknown plugin: auth_gssapi_client' nil nil$/],
  ["mysql_native_password", "\x01more", /^nil 'malformed packet' nil nil$/],
  ["sha256_password", "\x01no key", /^nil 'encode password packet: /],
  ["dialog", "\x04Code: ", /can give only the password, but the server asks: Code: ' nil nil$/],
  ["parsec", "P\x0bsalt", /^nil 'parsec asks for more than 1048576 rounds' nil nil$/],
])("%s fails on %j", async (method, packet, message) => {
  expect(await logIn(method, async (say) => say(packet))).toMatch(message);
});
