import { expect, test } from "vitest";
import { createZone } from "../../../runtime/shared/zone.js";
import { runCommand } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { luaRuntime } from "../../support/lua.js";
import { serveSite } from "../../support/site.js";

const JOBS = `
  local calls = 0
  return {
    same = function(...) return ... end,
    count = function() calls = calls + 1 return calls, rawget(_G, "outer") end,
    fail = function() error("it failed", 0) end,
    closure = function() return { print } end,
    log = function() ngx.log(ngx.WARN, "from the thread") end,
    sleep = function() ngx.sleep(1) end,
    call_c = function() local ffi = require "ffi" ffi.cdef "int abs(int)" return ffi.C.abs(-1) end,
    exit = function() os.exit(3) end,
    hold = function()
      local flags = ngx.shared.flags
      flags:incr("running", 1, 0)
      repeat until flags:get("released")
      return ngx.md5("")
    end,
  }`;

const PRELUDE = `
  local flags = ngx.shared.flags
  local function run(...) return ngx.run_worker_thread("default", "jobs", ...) end
  local function show(...) ngx.say(require("cjson").encode { ... }) end
  local function await_running(count) repeat ngx.sleep(0.005) until flags:get("running") == count end `;

function world(options = {}) {
  const path = `${folderWith({ "jobs.lua": JOBS, "number.lua": "return 1" })}/?.lua`;
  const { run, ...rest } = luaRuntime({ path, sharedZones: { flags: createZone(65536) }, ...options });
  const results = async (source: string) => (await run(PRELUDE + source)).split("\n").slice(0, -1).map(parse);
  return { ...rest, results };
}

const parse = (line: string) => JSON.parse(line);

test("values cross as copies, and a thread keeps its own modules and globals", async () => {
  const source = `
    outer = true
    local given = { 1, { a = "\\255" }, [true] = ngx.null }
    local ok, number, none, copy = run("same", 0.5, nil, given)
    show(ok, number, none == nil, copy ~= given, copy[1], copy[2].a:byte(), copy[true] == ngx.null)
    run("count")
    show(run("count"))`;
  expect(await world().results(source)).toEqual([
    [true, 0.5, true, true, 1, 255, true],
    [true, 2],
  ]);
});

test("each failure is returned with its reason, and later jobs still run", async () => {
  const { results, log } = world();
  const source = `
    local loop = {} loop.self = loop
    show(ngx.run_worker_thread("default", "jobs"))
    show(ngx.run_worker_thread("other", "jobs", "same"))
    show(ngx.run_worker_thread("default", "number", "same"))
    show(run("absent")) show(run("fail")) show(run("same", print)) show(run("same", loop)) show(run("closure"))
    show(run("sleep")) show(run("exit")) show(run("log"))`;
  expect(await results(source)).toEqual([
    [false, "expecting at least 3 arguments"],
    [false, "thread pool other not found"],
    [false, "invalid lua module"],
    [false, "invalid function"],
    [false, "it failed"],
    [false, "unsupported Lua type: LUA_TFUNCTION in the argument"],
    [false, "suspicious circular references, table depth exceed max depth: 100 in the argument"],
    [false, "unsupported Lua type: LUA_TFUNCTION in the return value"],
    [false, expect.stringMatching(/jobs\.lua:\d+: no request found$/)],
    [false, "the worker thread ended: exit status 3"],
    [true],
  ]);
  expect(log).toEqual([expect.stringMatching(/^\[warn\] \[lua\] jobs\.lua:\d+: .*from the thread$/)]);
});

test("jobs run beside the worker and each other, free of its CPU limit, up to the number of Lua worlds", async () => {
  const source = `
    local first, second = ngx.thread.spawn(run, "hold"), ngx.thread.spawn(run, "hold")
    show(run("same"))
    await_running(2)
    ngx.thread.kill(first)
    ngx.sleep(0.3)
    flags:set("released", true)
    show(ngx.thread.wait(second))`;
  expect(await world({ limits: { workerThreadVmPoolSize: 2, maxCpu: 100 } }).results(source)).toEqual([
    [false, "no available Lua vm"],
    [true, true, "d41d8cd98f00b204e9800998ecf8427e"],
  ]);
});

test("a world that may not call C cannot do it on a thread", async () => {
  expect(await world().results(`show(run("call_c"))`)).toEqual([[true, 1]]);
  expect(await world({ ffi: false }).results(`show(run("call_c"))`)).toEqual([[false, expect.any(String)]]);
});

test("thread_pool sets how many jobs run and how many wait", async () => {
  const config = `thread_pool default threads=1 max_queue=1; events {}
    http { lua_package_path "$prefix/?.lua"; lua_shared_dict flags 64k; lua_worker_thread_vm_pool_size 5;
      server { location / { content_by_lua_block { ${PRELUDE}
        local running, waiting = ngx.thread.spawn(run, "hold"), ngx.thread.spawn(run, "count")
        show(run("same"))
        await_running(1)
        show(coroutine.status(waiting))
        flags:set("released", true)
        show(ngx.thread.wait(waiting))
        ngx.thread.wait(running)
      } } } }`;
  const configPrefix = folderWith({ "nginx.conf": config, "jobs.lua": JOBS });
  const { ask } = await serveSite(() => ({ config: "nginx.conf", configPrefix }));
  expect((await ask("GET /")).body.trim().split("\n").map(parse)).toEqual([
    [false, 'thread pool "default" queue overflow: 1 tasks waiting'],
    ["running"],
    [true, true, 1],
  ]);
});

test("a job that never ends is stopped with its worker", async () => {
  const folder = folderWith({
    "jobs.lua": JOBS,
    "main.lua": `${PRELUDE} local job = ngx.thread.spawn(run, "hold") await_running(1) ngx.thread.kill(job) print("over")`,
  });
  expect(await runCommand(["--shdict", "flags 64k", "main.lua"], { cwd: folder })).toMatchObject({ stdout: "over\n" });
});
