import dns from "dns-packet";
import { describe, expect, it } from "vitest";
import { runCommand, startServer } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { echoPeer, udpPeer } from "../../support/peers.js";

const HANDLERS = {
  "index.lua": "ngx.print(require 'greeting')",
  "users/[id].lua": "ngx.print(ngx.var.id)",
  "_inner.lua": "ngx.sleep(0.001) ngx.print('inner ', ngx.var.arg_a)",
  "fail.lua": "\nerror('<boom>')",
  "spin.lua": "for i = 1, 1e11 do end",
  "lib/greeting.lua": "return 'hello'",
};

describe("serve", () => {
  it("prints a folder's routes, serves them, and keeps errors for the log", async () => {
    const folder = folderWith(HANDLERS);
    const { url, text, output, printed } = await startServer([folder, "--max-cpu", "200"]);
    expect(url).toMatch(/^http:\/\/127.0.0.1:\d+$/);
    expect(output.stdout).toMatch(/\/_inner +_inner.lua \(internal\)\n[^]*\/users\/\[id\] +users\/\[id\].lua\n/);
    expect([await text("/spin"), await text("/"), await text("/users/7")]).toEqual(["500", "hello", "7"]);
    await printed(/spin.lua:1: /);

    expect(await (await fetch(`${url}/fail`)).text()).not.toContain("boom");
    const [entry] = await printed(/\{.*boom.*\}/);
    expect(JSON.parse(entry)).toMatchObject({
      reqId: expect.any(String),
      msg: expect.stringMatching(/fail.lua:2: <boom>\nstack traceback:/),
    });

    expect(await runCommand(["serve", folder, "--port", new URL(url).port])).toEqual({
      status: 1,
      stdout: "",
      stderr: `run-lua: cannot listen on ${new URL(url).host}: address already in use\n`,
    });
  });

  it("shows the error to the client with --dev", async () => {
    const { url } = await startServer([folderWith(HANDLERS), "--dev", "--workers", "1"]);
    expect(await (await fetch(`${url}/fail`)).text()).toMatch(/fail.lua:2: &(lt|#60);boom/);
  });

  it("tests a configuration with -t, and runs none of it", async () => {
    const cwd = folderWith({ "conf/nginx.conf": "http { init_by_lua_block { error('ran') } }" });
    const { status, stderr } = await runCommand(["serve", "-t", "-p", cwd, "-c", "conf/nginx.conf"]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringMatching(/test is successful\n$/) });
  });

  it.each([
    [["-t", "-c", "two.conf"], 1, /^run-lua: .*"oops" in .*two.conf:2\n.*"image_filter".* in .*two.conf:3\n$/],
    [["-t", "-c", "lua.conf"], 1, /^run-lua: .*lua.conf:1.*unexpected symbol[^\n]*\n$/],
    [["-t", "-c", "log.conf"], 1, /^run-lua: open\(\) ".*missing\/e.log" failed[^\n]*\n$/],
    [["-c", "init.conf", "--workers", "2"], 1, /run-lua: init_by_lua error: .*boom/],
    [["-c", "missing.conf"], 1, /^run-lua: open\(\) ".*missing.conf" failed \(2: No such file or directory\)\n$/],
    [["missing"], 1, /^run-lua: the handler folder ".*missing" does not exist[^\n]*\n$/],
    [["-c", "init.conf", "--port", "1"], 2, /--port and --host would have no effect/],
    [["-c", "none.conf"], 1, /worker_processes must be from 1 to 1024/],
    [[], 2, /serve needs a folder, or -c/],
  ])("refuses %j", async (args, status, message) => {
    const cwd = folderWith({
      "two.conf": "server {\noops;\nimage_filter x; }",
      "lua.conf": "server { location / { content_by_lua_block { x = } } }",
      "none.conf": "worker_processes 0; http {}",
      "log.conf": "error_log missing/e.log; http {}",
      "init.conf": "init_by_lua_block { error('boom') } server { listen unix:s; }",
    });
    const result = await runCommand(["serve", ...args], { cwd });
    expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  });
});

describe("a script with a site", () => {
  it("captures the handlers of a folder, and requires its modules", async () => {
    const code = "print(require 'greeting', ngx.location.capture('/_inner?a=1').body)";
    expect((await runCommand(["--handlers", folderWith(HANDLERS), "-e", code])).stdout).toBe("hello\tinner 1\n");
  });

  it("takes a configuration together with resty's options", async () => {
    const cwd = folderWith({
      "nginx.conf": "lua_package_path 'late/?.lua'; server { listen 1; location /a { return 200 a; } }",
      "extra.conf": "init_by_lua_block { ngx.shared.one:set('k', 'set at init') }",
      "early/m.lua": "return 'early'",
      "late/m.lua": "return 'late'",
      "late/n.lua": "return 'late'",
    });
    const args = ["-c", "nginx.conf", "-I", "early", "--shdict", "one 1m", "--http-include", "extra.conf"];
    const code = `print(ngx.location.capture("/a").body, require "m", require "n")
      print(ngx.shared.two:capacity(), (ngx.shared.one:get("k")))`;
    expect(await runCommand([...args, "--http-conf", "lua_shared_dict two 64k;", "-e", code], { cwd })).toEqual({
      status: 0,
      stdout: "a\tearly\tlate\n65536\tset at init\n",
      stderr: "",
    });
  });

  it.each([
    [[], ["A"]],
    [["--resolve-ipv6"], ["A", "AAAA"]],
  ])("asks the name server of --ns, with %j", async (args, types) => {
    const asked = new Set<string>();
    const nameServer = await udpPeer((datagram) => {
      const { id, questions } = dns.decode(datagram);
      const [{ name, type }] = questions!;
      asked.add(type);
      const answers = type === "A" ? [{ name, type, data: "127.0.0.1" }] : [];
      return [dns.encode({ type: "response", id, questions, answers })];
    });
    const code = `print(ngx.socket.tcp():connect("peer.test", ${(await echoPeer()).port}))`;
    expect((await runCommand(["--ns", `127.0.0.1:${nameServer}`, ...args, "-e", code])).stdout).toBe("1\n");
    expect([...asked].sort()).toEqual(types);
  });

  it("logs to standard error with --errlog-level, whatever the configuration says", async () => {
    const location = "location / { error_log missing/b; content_by_lua_block { ngx.log(ngx.INFO, 'inner') } }";
    const cwd = folderWith({ "nginx.conf": `error_log missing/a; http { server { ${location} } }` });
    const args = ["-c", "nginx.conf", "--errlog-level", "info", "-e", "ngx.location.capture('/')"];
    expect((await runCommand(args, { cwd })).stderr).toMatch(/^\[info\] .*inner\n$/);
  });

  it.each([
    [["--shdict", "one"], /--shdict takes a name and a size/],
    [["--shdict", "one big"], /invalid value "big" .* in --shdict/],
    [["--http-conf", "oops"], /unexpected end of file.* in --http-conf:1\n$/],
  ])("refuses %j", async (args, message) => {
    expect((await runCommand([...args, "-e", ""])).stderr).toMatch(message);
  });
});
