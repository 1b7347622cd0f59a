import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { MODES, serveConfig } from "./site.js";

const WATCH_FOR_EXIT = `
  init_worker_by_lua_block { ngx.timer.at(1000, function(premature) ngx.log(ngx.WARN, "premature ", premature) end) }
  exit_worker_by_lua_block { ngx.log(ngx.WARN, "worker exits") }`;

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
    const site = await serveConfig({ main: "worker_shutdown_timeout 50ms;" }, args);
    const held = site.text("/held");
    await site.printed(/holding/);
    site.child.kill("SIGINT");
    await expect(held).rejects.toThrow("socket hang up");
    expect(await site.ended).toMatchObject({ status: 0, stderr: expect.stringContaining("cutting off") });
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
