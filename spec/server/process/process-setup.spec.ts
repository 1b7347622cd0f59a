import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { RUN_LUA, runCommand, startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { freePort } from "../../support/redis.js";
import { MODES, serveConfig } from "./site.js";

const isRoot = process.getuid?.() === 0;
const idOfNobody = (flag: string) => execFileSync("id", [flag, "nobody"], { encoding: "utf8" });

/** A checkout in root's home folder cannot be run by another user. */
function isReadableToNobody() {
  try {
    execFileSync("test", ["-r", RUN_LUA], { uid: Number(idOfNobody("-u")), gid: Number(idOfNobody("-g")) });
    return true;
  } catch {
    return false;
  }
}

const failureOf = async (main: string, ...args: string[]) => {
  const cwd = folderWith({ "nginx.conf": `${main} http { server { listen 127.0.0.1:${await freePort()}; } }` });
  return (await runCommand(["serve", "-c", "nginx.conf", ...args], { cwd })).stderr;
};

describe.runIf(isRoot && isReadableToNobody())("user, as root", () => {
  it.each(MODES)(
    "gives root up after init_by_lua, and still logs, rotates, reloads and tidies up, %s",
    async (_, args) => {
      const cwd = folderWith({
        "nginx.conf": `user nobody; pid pid; error_log error.log notice;
        http {
          client_body_temp_path temp/bodies; proxy_cache_path deep/cache keys_zone=c:1m;
          init_by_lua_block { at_init = io.popen("id -u"):read("*a") }
          server {
            listen 127.0.0.1:${await freePort()}; listen unix:socket;
            location / { content_by_lua_block { ngx.log(ngx.WARN, "asked") ngx.print(at_init, io.popen("id -u; id -G"):read("*a")) } }
          }
        }`,
      });
      chmodSync(cwd, 0o755);
      const server = await startServer(["-c", "nginx.conf", ...args], { cwd });
      const nobody = idOfNobody("-u");
      expect(await server.text("/")).toBe(`0\n${nobody}${idOfNobody("-G")}`);
      const owners = ["pid", "error.log", "temp/bodies", "deep/cache"].map(
        (file) => `${statSync(`${cwd}/${file}`).uid}\n`,
      );
      expect(owners).toEqual(["0\n", nobody, nobody, nobody]);
      expect(statSync(`${cwd}/deep`).mode & 0o005).toBe(0o005);

      renameSync(`${cwd}/error.log`, `${cwd}/old.log`);
      server.child.kill("SIGUSR1");
      await expect.poll(() => statSync(`${cwd}/error.log`).uid, { timeout: 20_000 }).toBe(Number(nobody));
      server.child.kill("SIGHUP");
      await server.printed(/reloaded/);
      expect(await server.text("/")).toBe(`${nobody}${nobody}${idOfNobody("-G")}`);
      server.child.kill("SIGTERM");
      expect(await server.ended).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warn|alert/) });
      for (const log of ["old.log", "error.log"])
        expect(readFileSync(`${cwd}/${log}`, "utf8").match(/asked/g)).toHaveLength(1);
      expect([existsSync(`${cwd}/pid`), existsSync(`${cwd}/socket`)]).toEqual([false, false]);
    },
  );

  it("gives the user no file that a link in a log's place leads to", async () => {
    const cwd = folderWith({
      "nginx.conf": `user nobody; error_log error.log; http { server { listen 127.0.0.1:${await freePort()}; } }`,
      secret: "",
    });
    chmodSync(cwd, 0o755);
    const server = await startServer(["-c", "nginx.conf"], { cwd });
    rmSync(`${cwd}/error.log`);
    symlinkSync("secret", `${cwd}/error.log`);
    server.child.kill("SIGUSR1");
    await server.printed(/\[alert\] the old log stays open: open\(\) ".*error.log" failed \(13: /);
    expect(statSync(`${cwd}/secret`).uid).toBe(0);
  });

  it("stops the start, and fails the test, for a user or a group that does not exist", async () => {
    expect(await failureOf("user no-such-user;")).toContain('getpwnam("no-such-user") failed');
    expect(await failureOf("user nobody no-such-group;", "-t")).toContain('getgrnam("no-such-group") failed');
  });

  it("is refused by the plugin", async () => {
    const config = `${folderWith({ "nginx.conf": "user nobody; server {}" })}/nginx.conf`;
    await expect(servePlugin({ config })).rejects.toThrow('"user" is not supported inside an application');
  });
});

it.skipIf(isRoot)("user is ignored, with a warning, by a server that is not root", async () => {
  const site = await serveConfig({ main: "user root;" });
  await site.printed(/the "user" directive makes sense only if/);
  expect(await site.text("/id")).toBe("0/1");
});

describe("working_directory", () => {
  it("is where handlers run, and a reload still finds the configuration", async () => {
    const server = "location /read { content_by_lua_block { ngx.print(io.open('where'):read('*a')) } }";
    const site = await serveConfig({ main: "working_directory a;", server }, [], { where: "start", "a/where": "a" });
    expect(await site.text("/read")).toBe("a");
    expect(await site.reload({ main: "working_directory b;" })).toContain(`chdir("${site.cwd}/b") failed (2: `);
    site.write({ "b/where": "b" });
    expect(await site.reload({ main: "working_directory b;" })).toBe("reloaded");
    expect(await site.text("/read")).toBe("b");
  });

  it("is refused by the plugin", async () => {
    const config = `${folderWith({ "nginx.conf": "working_directory /; server {}" })}/nginx.conf`;
    await expect(servePlugin({ config })).rejects.toThrow('"working_directory" is not supported inside an application');
  });
});
