// Every entry point checks its options in the same way.

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import Fastify from "fastify";
import { describe, expect, onTestFinished, test } from "vitest";
import { Lua } from "../../runtime/index.js";
import resty from "../../server/index.js";
import { loadSite } from "../../server/site/index.js";
import { startSite } from "../../server/testing/index.js";
import { folderWith } from "../support/folder.js";

async function plugin(options) {
  const app = Fastify();
  onTestFinished(() => app.close());
  await app.register(resty, { locations: {}, ...options });
  return { inject: (url: string) => app.inject(url) };
}

async function site(options) {
  const started = await startSite({ locations: {}, ...options });
  onTestFinished(() => started.close());
  return started;
}

const SITES = Object.entries({ "the plugin": plugin, startSite: site });

describe.each([...SITES, ["Lua", async (options) => new Lua(options).close()]])("%s", (_, start) => {
  test.each([
    [{ limits: { maxCPU: 50 } }, 'no option "maxCPU" in limits; did you mean "maxCpu"?'],
    [{ maxMemory: 50 }, 'no option "maxMemory"; did you mean "limits.maxMemory"?'],
    [{ module: {} }, 'did you mean "modules"?'],
    [{ "modules\u200b": {} }, "U+200B, a zero-width space"],
    [{ colour: 1 }, /no option "colour"; there are .*modules, limits/],
    [{ limits: { maxCpu: "50" } }, 'limits.maxCpu must be a number from 0 up, not "50"'],
    [{ limits: { maxCpu: NaN } }, "limits.maxCpu must be a number from 0 up, not NaN"],
    [{ limits: { maxCaptureSize: "1 MB" } }, 'limits.maxCaptureSize must be a number of bytes or a size such as "1m"'],
    [{ limits: 5 }, "limits must be an object, not 5"],
    [{ modules: new Map() }, "modules must be an object, not a Map"],
    [{ modules: [] }, "modules must be an object, not an Array"],
    [{ sharedDictionaries: { "a b": true } }, 'sharedDictionaries["a b"] must be'],
    [{ objects: "alive" }, 'objects must be "live" or "natural"'],
  ])("refuses %j", async (options, message) => {
    await expect(start(options)).rejects.toThrow(message);
  });

  test("takes sizes as text, and nothing for an option", async () => {
    const limits = { maxCaptureSize: "1M", maxCpu: undefined };
    await start({ sharedDictionaries: { a: "1m", b: 16384 }, limits, modules: null });
    await expect(start({ sharedDictionaries: { a: "4g" } })).rejects.toThrow("3072m");
  });
});

describe.each(SITES)("%s", (_, start) => {
  test.each([
    [{ handler: "x" }, 'did you mean "handlers"?'],
    [{ handlers: new URL("https://example.org/") }, "handlers must be a path or a file: URL"],
    [{ locations: { "/": { acess: "" } } }, '"acess" in locations["/"]; did you mean "access"?'],
    [{ locations: { "/": () => {} } }, 'locations["/"] must be Lua source or an object, not a function'],
    [{ init: {} }, "init.file must be a path"],
    [{ init: { path: "a" } }, 'no option "path" in init'],
  ])("refuses %j", async (options, message) => {
    await expect(start(options)).rejects.toThrow(message);
  });

  test("takes a URL for a path", async () => {
    const folder = folderWith({
      "é #/a.lua": "ngx.print('a')",
      "b.lua": "ngx.print('b')",
      "site.conf": "server { location /c { return 200 c; } }",
    });
    const url = (name: string) => pathToFileURL(join(folder, name));
    const locations = { "/b": { content: { file: url("b.lua") } } };
    const { inject } = await start({
      handlers: url("é #"),
      config: url("site.conf"),
      configPrefix: url(""),
      locations,
    });
    expect((await Promise.all(["/a", "/b", "/c"].map((path) => inject(path)))).map(({ body }) => body)).toEqual([
      ..."abc",
    ]);
  });
});

test("Lua says where maxCpu belongs, and takes URLs", async () => {
  expect(() => new Lua({ maxCpu: 50 })).toThrow('did you mean "limits.maxCpu"?');
  const base = pathToFileURL(join(folderWith({ "main.lua": "return require 'part'", "é/part.lua": "return 7" }), "/"));
  const lua = new Lua({ path: new URL("é/?.lua", base) });
  expect(await lua.runFile(new URL("main.lua", base))).toEqual([7]);
  lua.close();
});

test.each([
  ["default_type\u00a0a/b;", "U+00A0, a no-break space"],
  ["\u200bdefault_type a/b;", "U+200B, a zero-width space"],
  ["gzip on\u2060;", "U+2060)"],
  ["gzip on;\ufeff", "U+FEFF, a byte-order mark"],
  ['default_type "a/b"\u00a0;', "U+00A0"],
  ["server { gzip on;\u3000}", "U+3000"],
  ["gzip on \u200b;", "U+200B"],
])("an invisible character in %j is named", (directives, name) => {
  expect(() => loadSite({ directives, locations: {} })).toThrow(name);
});

test("a character that can be seen is not", () => {
  expect(() => loadSite({ directives: "# \u00a0\ngzip\té;", locations: {} })).toThrow(/^(?!.*invisible).*"é"/);
});
