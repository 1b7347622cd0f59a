import { expect, it } from "vitest";
import { runCommand, startServer } from "../../../support/command.js";
import { folderWith, writeFiles } from "../../../support/folder.js";
import { burn, hottest, readProfile } from "./profiles.js";

const PROFILE = ["--profile", "out.cpuprofile"];

it("gives a block's functions the lines of its configuration file", async () => {
  const cwd = folderWith({
    "nginx.conf": `events {}
      http {
        init_by_lua_block { ${burn(50)} }
        server { include site.conf; }
      }`,
    "site.conf": `location /
      {
        content_by_lua_block {
          ngx.sleep(0.001)
          local function slow() ${burn(300)} end
          slow() ngx.print("ok")
        }
      }`,
  });
  const { child, text, ended } = await startServer(["-c", "nginx.conf", "--port", "0", ...PROFILE], { cwd });
  expect(await text("/")).toBe("ok");
  child.kill("SIGINT");
  const { status, stderr } = await ended;
  expect([status, hottest(stderr)[0]]).toEqual([0, "slow  site.conf:5"]);
  const { stacks, profile } = readProfile(cwd);
  expect(stacks[0]).toBe("content_by_lua@site.conf:3 > slow@site.conf:5");
  expect(stacks).toContain("init_by_lua@nginx.conf:3");
  expect(profile.nodes.map(({ callFrame }) => callFrame.url)).toContain(`file://${cwd}/site.conf`);
});

it.each([[[]], [["--workers", "2"]]])("adds up all workers, before and after a reload, with %j", async (options) => {
  const handler = (name: string) => ({
    "app/index.lua": `local function ${name}() ${burn(50)} end ${name}() ngx.print("${name}")`,
  });
  const cwd = folderWith(handler("before"));
  const everyWorker = `init_worker_by_lua_block {
    assert(loadstring([[${burn(50)}]], "=worker " .. ngx.worker.id()))()
  }`;
  const server = await startServer(["app", "--http-conf", everyWorker, ...options, ...PROFILE], { cwd });
  await server.text("/");
  writeFiles(cwd, handler("after"));
  server.child.kill("SIGHUP");
  await server.printed(/reloaded/);
  await expect.poll(() => server.text("/"), { timeout: 10_000 }).toBe("after");
  server.child.kill("SIGTERM");
  expect((await server.ended).status).toBe(0);

  const innermost = readProfile(cwd).stacks.map((stack) => stack.split(" > ").at(-1));
  const workers = (options.length > 0 ? [0, 1] : [0]).map((id) => `(main chunk)@worker ${id}:1`);
  expect(innermost).toEqual(expect.arrayContaining(["before@index.lua:1", "after@index.lua:1", ...workers]));
});

it("keeps the samples of a worker that had to be cut off", async () => {
  const cwd = folderWith({
    "app/index.lua": `local function stuck() ${burn(100)} io.stderr:write("ready") for _ = 1, 1e11 do end end stuck()`,
  });
  const options = ["--workers", "1", "--max-cpu", "20000", "--shutdown-timeout", "1"];
  const { child, url, printed, ended } = await startServer(["app", ...options, ...PROFILE], { cwd });
  const request = fetch(url).catch(() => "cut off");
  await printed(/ready/);
  child.kill("SIGTERM");
  expect(hottest((await ended).stderr)[0]).toBe("stuck  app/index.lua:1");
  expect(await request).toBe("cut off");
});

it("saves the file though a blocked worker makes the server end by SIGKILL", async () => {
  const cwd = folderWith({
    "app/index.lua": `local function stuck() ${burn(100)} io.stderr:write("ready") io.read() end stuck()`,
  });
  const { child, url, printed, ended } = await startServer(
    ["app", "--workers", "1", "--shutdown-timeout", "1", ...PROFILE],
    { cwd },
  );
  void fetch(url).catch(() => {});
  await printed(/ready/);
  child.kill("SIGTERM");
  await ended;
  expect([child.signalCode, readProfile(cwd).stacks[0]]).toEqual([
    "SIGKILL",
    "(main chunk)@index.lua:1 > stuck@index.lua:1",
  ]);
});

it("refuses a file that cannot be written before it listens", async () => {
  const cwd = folderWith({ "app/index.lua": "" });
  expect(await runCommand(["serve", "app", "--port", "0", "--profile", "gone/out"], { cwd })).toEqual({
    status: 1,
    stdout: "",
    stderr: "run-lua: cannot write the profile to gone/out: No such file or directory\n",
  });
});
