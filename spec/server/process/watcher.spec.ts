import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { startServer } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";
import { serveConfig } from "./site.js";

const PATIENTLY = { timeout: 20_000 };

it("follows a folder's handlers and modules as they change, come and go", async () => {
  const folder = folderWith({ "a.lua": "ngx.print(require 'm')", "lib/m.lua": "return 1" });
  const { text, printed } = await startServer([folder, "--watch"]);
  expect(await text("/a")).toBe("1");

  writeFiles(folder, { "lib/m.lua~": "return 2" });
  renameSync(join(folder, "lib/m.lua~"), join(folder, "lib/m.lua"));
  await expect.poll(() => text("/a"), PATIENTLY).toBe("2");

  writeFiles(folder, { "a.lua": "x =" });
  await printed(/the reload failed.*a.lua:1: unexpected symbol/);
  expect(await text("/a")).toBe("2");

  rmSync(join(folder, "a.lua"));
  writeFiles(folder, { "new/b.lua": "ngx.print('b')" });
  await expect.poll(() => text("/new/b"), PATIENTLY).toBe("b");
  await expect.poll(() => text("/a"), PATIENTLY).toBe("404");
});

it("follows what a configuration includes, even a file that is new and broken", async () => {
  const { text, write, printed } = await serveConfig({ server: "include parts/*.conf;" }, ["--watch"], {
    "parts/a.conf": "location /a { content_by_lua_file a.lua; }",
    "a.lua": "ngx.print(1)",
  });
  expect(await text("/a")).toBe("1");
  write({ "a.lua": "ngx.print(2)" });
  await expect.poll(() => text("/a"), PATIENTLY).toBe("2");

  write({ "parts/b.conf": "oops;" });
  await printed(/the reload failed.*b.conf:1/);
  write({ "parts/b.conf": "location /b { return 200 b; }" });
  await expect.poll(() => text("/b"), PATIENTLY).toBe("b");
});
