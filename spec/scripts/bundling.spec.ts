// An application that esbuild has made into one file runs where there is no node_modules.

import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { BUILT_IN_MODULES } from "../../runtime/built-in-modules.js";
import { startProgram } from "../support/command.js";
import { folderWith } from "../support/folder.js";
import { ROOT } from "./docs/pages.js";

/** Fastify itself needs this in an ES bundle. */
const BANNER = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";

async function runBundled(source: string, format: "esm" | "cjs", banner = "") {
  const project = folderWith({ "app.js": source });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/fengari-resty"));
  symlinkSync(join(ROOT, "node_modules/fastify"), join(project, "node_modules/fastify"));
  const cwd = folderWith({ "handlers/[name].lua": "ngx.print(ngx.var.name)", "parts/a.conf": "default_type a/b;" });
  const outfile = join(cwd, format === "esm" ? "app.mjs" : "app.cjs");
  const options = { bundle: true, minify: true, platform: "node", logLevel: "error", banner: { js: banner } } as const;
  await build({ ...options, entryPoints: [join(project, "app.js")], format, outfile });
  return startProgram(process.execPath, [outfile], { cwd, env: { NODE_PATH: "" } }).ended;
}

describe.each(["esm", "cjs"] as const)("as %s", (format) => {
  test("Lua alone, with every bundled module", async () => {
    const script = `
      for _, name in ipairs({ ... }) do
        local ok, problem = pcall(require, name)
        if not ok then print(problem) end
      end
      local cache = require("resty.lrucache").new(1)
      cache:set("a", require("js").global.Math:max(1, 2))
      local red = require("resty.redis"):new()
      red:init_pipeline()
      red:get("a")
      assert(require("socket").bind("127.0.0.1", 0)):close()
      print((cache:get("a")))`;
    const source = `import { Lua } from "fengari-resty/runtime";
      const lua = new Lua();
      lua.run(${JSON.stringify(script)}, ...${JSON.stringify(BUILT_IN_MODULES.map(({ name }) => name))}).then(() => lua.close());`;
    expect(await runBundled(source, format)).toEqual({ status: 0, stdout: "2\n", stderr: "" });
  });

  test("the plugin, with the packages that it loads on first use", async () => {
    const source = `import Fastify from "fastify";
      import resty from "fengari-resty";
      const directives = "include parts/*.conf; allow 127.0.0.0/8; error_log stderr emerg;";
      const app = Fastify().register(resty, { handlers: "handlers", directives, locations: { "= /fail": "error('secret')" } });
      Promise.all([app.inject("/ada"), app.inject("/fail")]).then(([{ body, headers }, failed]) => {
        console.log(body, headers["content-type"], failed.statusCode, failed.body.includes("secret"));
        return app.close();
      });`;
    const result = await runBundled(source, format, format === "esm" ? BANNER : "");
    expect(result).toEqual({ status: 0, stdout: "ada a/b 500 false\n", stderr: "" });
  });
});
