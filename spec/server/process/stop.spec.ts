import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { MODES, serveConfig } from "./site.js";

const WATCH_FOR_EXIT = `
  init_worker_by_lua_block { ngx.timer.at(1000, function(premature) ngx.log(ngx.WARN, "premature ", premature) end) }
  exit_worker_by_lua_block { ngx.log(ngx.WARN, "worker exits") }`;

/** `/wait` ends only when a pending timer has fired. */
const WAIT_FOR_TIMER = `location /wait { content_by_lua_block {
  local fired, premature = require("ngx.semaphore").new()
  ngx.timer.every(1000, function(flag) premature = flag fired:post() end)
  ngx.log(ngx.WARN, "waiting, exiting ", ngx.worker.exiting())
  fired:wait(1000)
  ngx.print(premature, " ", ngx.worker.exiting(), " ", select(2, ngx.timer.at(1, function() end))) } }`;

describe.each(MODES)("an exiting worker %s", (_, args) => {
  it.each(["SIGTERM", "SIGHUP"] as const)("fires its timers on %s, before its requests end", async (signal) => {
    const site = await serveConfig({ http: WATCH_FOR_EXIT, server: WAIT_FOR_TIMER }, args);
    const waiting = site.text("/wait");
    await site.printed(/waiting, exiting false/);
    site.child.kill(signal);
    expect(await waiting).toBe("true true process exiting");
    await site.printed(/worker exits/);
  });

  it("logs its requests and runs exit_worker_by_lua when it is cut off at a reload's deadline", async () => {
    const http = `${WATCH_FOR_EXIT} log_by_lua_block { ngx.log(ngx.WARN, "logged ", ngx.var.uri) }`;
    const site = await serveConfig({ main: "worker_shutdown_timeout 50ms;", http }, args);
    const cutOff = expect(site.text("/held")).rejects.toThrow("socket hang up");
    await site.printed(/holding/);
    await site.reload({});
    await cutOff;
    await site.printed(/logged \/held/);
    await site.printed(/worker exits/, Number(args[1] ?? 1));
  });
});

it("runs the phases of two reloads and a stop in nginx's order", async () => {
  const http = `
    init_by_lua_block { ngx.log(ngx.ERR, "<init>") }
    init_worker_by_lua_block {
      ngx.log(ngx.ERR, "<init_worker>")
      ngx.timer.at(1000, function()
        ngx.log(ngx.ERR, "<premature>")
        ngx.timer.at(0, function(premature) ngx.sleep(0.01) ngx.log(ngx.ERR, "<later ", premature, ">") end)
      end)
    }
    exit_worker_by_lua_block { ngx.log(ngx.ERR, "<exit ", ngx.worker.exiting(), ">") }`;
  const site = await serveConfig({ http });
  for (const count of [1, 2]) {
    await site.reload({});
    await site.printed(/<exit/, count);
  }
  site.child.kill("SIGTERM");
  const phases = [...(await site.ended).stderr.matchAll(/<(.*?)>/g)].map(([, phase]) => phase);
  const start = ["init", "init_worker"];
  const exit = ["premature", "later false", "exit true"];
  expect(phases).toEqual([...start, ...start, ...exit, ...start, ...exit, ...exit]);
});

describe.each(MODES)("stopping %s", (_, args) => {
  it("refuses new connections, finishes the requests in flight, and is not held up by silent clients", async () => {
    const site = await serveConfig({ main: "pid run.pid;", http: WATCH_FOR_EXIT }, args);
    const pidFile = join(site.cwd, "run.pid");
    expect(readFileSync(pidFile, "utf8")).toBe(`${site.child.pid}\n`);
    const silent = connect(Number(new URL(site.url).port), "127.0.0.1").resume();
    onTestFinished(() => void silent.destroy());
    await once(silent, "connect");
    const held = site.text("/held");
    await site.printed(/holding/);

    site.child.kill("SIGTERM");
    await site.printed(/stopping/);
    await expect(site.text("/id")).rejects.toThrow("ECONNREFUSED");
    site.write({ release: "" });
    expect(await held).toBe("released");
    const { status, stderr } = await site.ended;
    expect(status).toBe(0);
    expect(stderr).toMatch(/premature true[^]*worker exits/);
    expect(stderr).not.toContain("cutting off");
    expect(existsSync(pidFile)).toBe(false);
  });

  it("cuts off what outlasts the deadline", async () => {
    const site = await serveConfig({ main: "worker_shutdown_timeout 50ms;", http: WATCH_FOR_EXIT }, args);
    const held = site.text("/held");
    await site.printed(/holding/);
    site.child.kill("SIGINT");
    await expect(held).rejects.toThrow("socket hang up");
    expect(await site.ended).toMatchObject({ status: 0, stderr: expect.stringMatching(/cutting off[^]*worker exits/) });
  });
});

it("stops at once when it is asked again", async () => {
  const site = await serveConfig({}, ["--shutdown-timeout", "1000000"]);
  const held = site.text("/held");
  await site.printed(/holding/);
  const impatience = setInterval(() => site.child.kill("SIGINT"), 100);
  onTestFinished(() => clearInterval(impatience));
  await expect(held).rejects.toThrow("socket hang up");
  clearInterval(impatience);
  expect((await site.ended).stderr).not.toContain("cutting off");
});

it("says that SIGUSR2 upgrades nothing, finishes its requests, and dies of the signal", async () => {
  const site = await serveConfig();
  const held = site.text("/held");
  await site.printed(/holding/);
  site.child.kill("SIGUSR2");
  await site.printed(/SIGUSR2 is not supported/);
  site.write({ release: "" });
  expect(await held).toBe("released");
  await site.ended;
  expect(site.child.signalCode).toBe("SIGUSR2");
});
