import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listRoutes } from "../../../server/site/folder.js";
import { loadSite } from "../../../server/site/index.js";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function serveFolder(files: Record<string, string>) {
  const handlers = folderWith(files);
  const site = await serveSite(() => ({ handlers }));
  const text = async (path: string) => {
    const { status, body } = await site.ask(`GET ${path}`);
    return status === 200 ? body : status;
  };
  return { ...site, text };
}

const named = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, `ngx.print("${name} ", ngx.var.id or "", "|", ngx.var.rest or "")`]));

test("a file serves its path, and a fixed name beats a parameter", async () => {
  const { text, ask } = await serveFolder(
    named(
      "index.lua",
      "a/index.lua",
      "a/me.lua",
      "a/[id].lua",
      "a/[id]/b.lua",
      "a/[...rest].lua",
      "c.lua",
      "c/index.lua",
    ),
  );
  expect(await text("/")).toBe("index.lua |");
  expect([await text("/a"), await text("/a/")]).toEqual(["a/index.lua |", "a/index.lua |"]);
  expect([await text("/c"), await text("/c/")]).toEqual(["c.lua |", "c/index.lua |"]);
  expect(await text("/a/me")).toBe("a/me.lua |");
  expect(await text("/a/x%20%ff")).toBe("a/[id].lua x \xff|");
  expect(await text("/a/me/b")).toBe("a/[id]/b.lua me|");
  expect(await text("/a/1/2/3")).toBe("a/[...rest].lua |1/2/3");
  expect([await text("/index"), await text("/c.lua"), await text("/none")]).toEqual([404, 404, 404]);
  expect((await ask("PROPFIND /c")).body).toBe("c.lua |");
});

test("a name with _ is internal, and lib is for require alone", async () => {
  const { text } = await serveFolder({
    ...named("_one.lua", "_folder/[id].lua"),
    "lib/greeting/init.lua": 'return "hello "',
    "page.lua": `ngx.print(require "greeting", ngx.location.capture("/_one").body, ngx.location.capture("/_folder/7").body)`,
  });
  expect(await text("/page")).toBe("hello _one.lua |_folder/[id].lua 7|");
  for (const path of ["/_one", "/%5Fone", "/x/../_one", "//_folder/7", "/lib/greeting", "/lib/greeting/init"]) {
    expect(await text(path)).toBe(404);
  }
});

test("a failing handler is a plain 500, with its place in the log", async () => {
  const { ask, log } = await serveFolder({ "bad.lua": '\nerror("the secret")' });
  const { status, body } = await ask("GET /bad");
  expect(status).toBe(500);
  expect(body).not.toMatch(/secret|bad\.lua/);
  expect(log.join()).toMatch(/bad\.lua:2: the secret\nstack traceback:/);
});

test("routes that cannot be told apart, or cannot match, stop the start", () => {
  const handlers = folderWith(named("[a].lua", "[b].lua", "[...rest]/x.lua", "[a b].lua"));
  expect(() => loadSite({ handlers })).toThrow(/must end the path[^]*may hold only[^]*already served by/);
  expect(() => loadSite({ handlers: join(handlers, "none") })).toThrow(/does not exist/);
});

test("hidden files and a link back to the folder are passed over", () => {
  const handlers = folderWith(named("a.lua", ".#a.lua", "notes.txt"));
  symlinkSync(handlers, join(handlers, "loop"));
  expect(listRoutes(handlers).map(({ path }) => path)).toEqual(["/a"]);
});
