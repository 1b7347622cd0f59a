import { describe, expect, it } from "vitest";
import { runCommand } from "../../support/command.js";
import { MODES, serveConfig } from "./site.js";

const WITH_AGENT = `
  lua_shared_dict d 1m;
  init_by_lua_block {
    process = require "ngx.process"
    type_in_init = process.type()
    assert(process.enable_privileged_agent())
  }
  init_worker_by_lua_block {
    ngx.log(ngx.WARN, "started ", process.type(), " ", ngx.worker.id(), " after ", type_in_init)
    if process.type() ~= "privileged agent" then return end
    ngx.shared.d:incr("n", 100, 0)
    ngx.timer.every(0.01, function() if os.remove("crash") then os.exit(1) end end)
  }
  exit_worker_by_lua_block { ngx.log(ngx.WARN, "ended ", process.type()) }`;

const EXIT = `location /exit { content_by_lua_block { require("ngx.process").signal_graceful_exit() ngx.print("bye") } }`;

describe.each(MODES)("%s", (_, args) => {
  it("the privileged agent serves nothing, shares the dictionaries, and is replaced and reloaded", async () => {
    const site = await serveConfig({ http: WITH_AGENT }, args);
    await site.printed(/started privileged agent nil after master/);
    await site.printed(/started worker 0 after master/);
    await expect.poll(() => site.text("/count")).toMatch(/^10\d$/);
    for (let count = 0; count < 4; count++) expect(await site.text("/id")).toMatch(/^(0\/1|[01]\/2)$/);

    site.write({ crash: "" });
    await site.printed(/the privileged agent is being replaced: os.exit\(1\)/);
    await site.printed(/started privileged agent/, 2);
    expect(await site.reload({})).toBe("reloaded");
    await site.printed(/started privileged agent/, 3);
    await site.printed(/ended privileged agent/);
  });

  it("a worker that asks to exit finishes its requests, and another takes its place", async () => {
    const http = `lua_shared_dict d 1m;
      init_worker_by_lua_block { ngx.log(ngx.WARN, "started ", ngx.worker.id()) }
      exit_worker_by_lua_block { ngx.log(ngx.WARN, "ended ", ngx.worker.id()) }`;
    const server = `location /leave { rewrite_by_lua_block { require("ngx.process").signal_graceful_exit() ngx.exec("/held") } }`;
    const site = await serveConfig({ http, server }, args);
    const held = site.text("/leave");
    const [, id] = await site.printed(/\[notice\] worker (\d) is being replaced: it has asked to exit/);
    await site.printed(new RegExp(`started ${id}`), 2);
    expect(await site.text("/count")).toBe("1");
    site.write({ release: "" });
    expect(await held).toBe("released");
    await site.printed(new RegExp(`ended ${id}`));
    expect(await site.text("/count")).toBe("2");
  });
});

it("with master_process off there is one process, which has no agent and exits as a whole", async () => {
  const site = await serveConfig({ main: "master_process off; worker_processes 2;", http: WITH_AGENT, server: EXIT });
  expect([await site.text("/id"), await site.text("/count"), await site.text("/exit")]).toEqual(["0/1", "1", "bye"]);
  const { status, stderr } = await site.ended;
  expect([status, stderr.match(/started .*? after \w+/g)]).toEqual([0, ["started single 0 after single"]]);
});

it("refuses an agent outside init_by_lua, and a bad number of connections", async () => {
  const http = `lua_shared_dict d 1m; init_by_lua_block {
    local enable = require("ngx.process").enable_privileged_agent
    ngx.log(ngx.WARN, select(2, enable("10")), "|", select(2, enable(-1)))
  }`;
  const server = `location /late { content_by_lua_block { ngx.print(select(2, require("ngx.process").enable_privileged_agent())) } }`;
  const site = await serveConfig({ http, server });
  await site.printed(/bad 'connections' argument.*\|bad 'connections' argument/);
  expect(await site.text("/late")).toBe("API disabled in the current context");
});

it("a script has no worker to stop, and says so", async () => {
  const { stdout, stderr } = await runCommand([
    "-e",
    "local p = require 'ngx.process' print(p.type()) p.signal_graceful_exit()",
  ]);
  expect(stdout).toBe("single\n");
  expect(stderr).toContain("process.signal_graceful_exit is not supported here");
});
