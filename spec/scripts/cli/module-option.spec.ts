import { describe, expect, it } from "vitest";
import { runCommand, startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";

const FILES = {
  "db.mjs": `
    import { threadId } from "node:worker_threads";
    setInterval(() => {}, 1000);
    class Users { async find({ id }) { return { id, name: "Ada" } } }
    export const users = await Promise.resolve(new Users());
    export const thread = () => threadId;`,
  "twice #1.cjs": "module.exports = (n) => 2 * n;",
  "broken.mjs": "throw new Error('no database');",
  "site/index.lua": "ngx.print(require('db').users:find({ id = 7 }).name)",
  "site/threads.lua": "ngx.print(#ngx.shared.threads:get_keys())",
  "db_spec.lua": "it('finds', function() assert.equal('Ada', require('db').users.find({ id = 1 }).name) end)",
};

describe("--module", () => {
  it("gives a script ES and CommonJS modules, and ends with the script", async () => {
    const code = "print(require('db').users:find({ id = 7 }).id, require('my.twice')(4))";
    const args = ["--module", "db=db.mjs", "--module=my.twice=twice #1.cjs", "-e", code];
    expect(await runCommand(args, { cwd: folderWith(FILES) })).toEqual({ status: 0, stdout: "7\t8\n", stderr: "" });
  });

  it("serves specs, and the locations that they capture", async () => {
    const capturing = "it('captures', function() assert.equal('Ada', ngx.location.capture('/').body) end)";
    const cwd = folderWith({ ...FILES, "site_spec.lua": capturing });
    const { status, stdout } = await runCommand(["test", "--module", "db=db.mjs", "--handlers", "site"], { cwd });
    expect([status, stdout]).toEqual([0, expect.stringContaining("2 passed")]);
  });

  it.each([1, 2])("is imported by each of %i workers", async (workers) => {
    const noteThread = "init_worker_by_lua_block { ngx.shared.threads:set(require('db').thread(), true) }";
    const args = ["site", "--module", "db=db.mjs", "--shdict", "threads 64k", "--http-conf", noteThread];
    const { text } = await startServer([...args, "--workers", `${workers}`], { cwd: folderWith(FILES) });
    expect([await text("/"), await text("/threads")]).toEqual(["Ada", `${workers}`]);
  });

  it.each([
    [["--module", "db", "-e", ""], 'must be NAME=FILE, such as db=./db.mjs, not "db"'],
    [["--module", "db=db.mjs", "--module", "db=db.mjs", "-e", ""], 'names "db" twice'],
    [["serve", "site", "-t", "--module", "db=gone.mjs"], "--module db: gone.mjs is not a file"],
    [["--module", "db=broken.mjs", "-e", ""], /cannot load the module "db" from .*broken.mjs: no database/],
    [["serve", "site", "--port", "0", "--workers", "2", "--module", "db=broken.mjs"], "broken.mjs: no database"],
  ])("%j is refused", async (args, message) => {
    const { status, stderr } = await runCommand(args, { cwd: folderWith(FILES) });
    expect(status).toBeGreaterThan(0);
    expect(stderr).toMatch(message);
  });
});
