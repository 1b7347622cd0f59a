import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { shaCrypt } from "../../../server/modules/auth-basic/crypt.js";
import { checkPassword } from "../../../server/modules/auth-basic/passwords.js";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function guarded(users: string, file = "users") {
  const folder = folderWith({ users, "lists/empty": "" });
  const directives = `auth_basic Cave; auth_basic_user_file ${folder}/${file};`;
  const { ask, log } = await serveSite(() => ({ locations: { "/": "ngx.say('in')" }, directives }));
  const statusFor = async (credentials: string, query = "") =>
    (await ask(`GET /?${query}\nAuthorization: Basic ${btoa(credentials)}`)).status;
  return { folder, log, statusFor };
}

test.each([
  ["$y$j9T$salt$hash", "a", 'a hash that begins with "$y$" is not supported'],
  [`$2y$04$${"a".repeat(53)}`, "\xe9", "bcrypt with a password that is not UTF-8 is not supported"],
])("what cannot be checked is named, and lets nobody in: %s", async (hash, password, reason) => {
  const { log, statusFor } = await guarded(`ada:${hash}`);
  expect(await statusFor(`ada:${password}`)).toBe(500);
  expect(log).toEqual([expect.stringContaining(reason)]);
});

test("a password that has matched stops working when the file changes", async () => {
  const { folder, statusFor } = await guarded("ada:{PLAIN}old");
  expect(await statusFor("ada:old")).toBe(200);
  writeFileSync(join(folder, "users"), "ada:{PLAIN}new");
  expect([await statusFor("ada:old"), await statusFor("ada:new")]).toEqual([401, 200]);
});

test("a variable cannot lead to a file outside the folder", async () => {
  const { statusFor } = await guarded("ada:{PLAIN}a", "lists/$args");
  expect([await statusFor("ada:a", "empty"), await statusFor("ada:a", "../users")]).toEqual([401, 403]);
});

test.each([
  [511, true],
  [512, false],
])("a SHA crypt of %i bytes matches: %s", (length, matches) => {
  const password = "x".repeat(length);
  expect(checkPassword(password, `$5$rounds=1000$s$${shaCrypt(password, "sha256", "s", 1000)}`)).toBe(matches);
});
