import { once } from "node:events";
import { renameSync } from "node:fs";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { writeFiles } from "../../../support/folder.js";
import { eventually, prefixWith, startNginx } from "./command.js";

const QUIET_SUCCESS = { status: 0, stdout: "", stderr: "" };

test("-V has the lines that tools read", async () => {
  const { status, stderr } = await startNginx("-V").ended;
  expect(status).toBe(0);
  expect(stderr).toMatch(/^nginx version: openresty\/\d+\.\d+\.\d+\.\d+ \(fengari-resty [\d.]+\)\n/);
  expect(stderr).toMatch(/nginx version: nginx\/\d+\.\d+\.\d+\nbuilt with OpenSSL \d/);
  expect(stderr).toMatch(/\nconfigure arguments: --prefix=.* --with-http_ssl_module .*--without-http_fastcgi_module /);
});

test("a daemon serves once the command returns, keeps nginx's files, and obeys -s", async () => {
  const site = await prefixWith({ main: "error_log logs/error.log notice;" });
  expect(await site.run()).toEqual(QUIET_SUCCESS);
  expect(await site.text()).toBe("first");
  await eventually(() => site.read("logs/access.log")).toMatch(/^127\.0\.0\.1 - - .* "GET \/ HTTP\/1\.1" 200 5 /);

  renameSync(`${site.prefix}/logs/access.log`, `${site.prefix}/logs/old.log`);
  expect(await site.run("-s", "reopen")).toEqual(QUIET_SUCCESS);
  await eventually(() => site.has("logs/access.log")).toBe(true);

  site.rewrite({ server: "return 200 second;" });
  expect(await site.run("-s", "reload")).toEqual(QUIET_SUCCESS);
  await eventually(() => site.read("logs/error.log").match(/\[notice\] .*reloaded/g)?.length).toBe(1);
  expect(await site.text()).toBe("second");

  expect(await site.run("-s", "quit")).toEqual(QUIET_SUCCESS);
  await eventually(() => site.has("logs/nginx.pid")).toBe(false);
  expect((await site.run("-s", "quit")).stderr).toBe(
    `nginx: [error] open() "${site.prefix}/logs/nginx.pid" failed (2: No such file or directory)\n`,
  );
});

test.each([
  ["quit", "released"],
  ["stop", "cut off"],
])("with -s %s, a request in flight is %s", async (signal, outcome) => {
  const site = await prefixWith({
    main: "error_log logs/error.log notice;",
    server: `location / { content_by_lua_block {
      ngx.log(ngx.ERR, "holding")
      repeat ngx.sleep(0.01) until io.open(ngx.config.prefix() .. "release")
      ngx.print("released")
    } }`,
  });
  const server = site.start("-g", "daemon off;");
  await eventually(() => site.read("logs/nginx.pid")).toBe(`${server.child.pid}\n`);
  const answer = site.text().catch(() => "cut off");
  await eventually(() => site.read("logs/error.log")).toContain("holding");
  await site.run("-s", signal);
  await eventually(() => site.read("logs/error.log")).toContain("stopping");
  writeFiles(site.prefix, { release: "" });
  expect(await answer).toBe(outcome);
  expect(await server.ended).toEqual(QUIET_SUCCESS);
});

test("a daemon that cannot start fails the command, and says why there and in the log of -e", async () => {
  const site = await prefixWith();
  const other = createServer().listen(site.port, "127.0.0.1");
  onTestFinished(() => void other.close());
  await once(other, "listening");
  const reason = `cannot listen on 127.0.0.1:${site.port}: address already in use`;
  expect(await site.run("-e", "start.log")).toMatchObject({ status: 1, stderr: `nginx: [emerg] ${reason}\n` });
  expect(site.read("start.log")).toMatch(new RegExp(`^[\\d/]+ [\\d:]+ \\[emerg\\] \\d+#0: ${reason}\n$`));
  expect(site.has("logs/nginx.pid")).toBe(false);
});

test("-t names each mistake, those of -g too", async () => {
  const site = await prefixWith({ main: "daemon on;", server: "nonsense;" });
  const file = `${site.prefix}/conf/nginx.conf`;
  expect(await site.run("-t", "-e", "stderr", "-g", "daemon off; worker_processes x;")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(
      `^nginx: \\[emerg\\] .*"x".* in command line:1\nnginx: \\[emerg\\] "daemon" directive is duplicate in ${file}:1\n` +
        `nginx: \\[emerg\\] .*"nonsense" in ${file}:4\nnginx: configuration file ${file} test failed\n$`,
    ),
  });
});

test("-T prints each file once, and -q silences the verdict", async () => {
  const site = await prefixWith({ http: "include d/*.conf; include d/a.conf;" }, { "conf/d/a.conf": "# é" });
  const file = `${site.prefix}/conf/nginx.conf`;
  expect(await site.run("-Tq")).toEqual({
    status: 0,
    stdout:
      `# configuration file ${file}:\n${site.read("conf/nginx.conf")}\n` +
      `# configuration file ${site.prefix}/conf/d/a.conf:\n# \xc3\xa9\n`,
    stderr: "",
  });
  expect((await site.run("-t")).stderr).toBe(
    `nginx: the configuration file ${file} syntax is ok\nnginx: configuration file ${file} test is successful\n`,
  );
});

test("no default file is made where the configuration names its own", async () => {
  const site = await prefixWith({ main: "error_log stderr; pid pid;", server: "access_log off;" });
  expect((await site.run("-t")).status).toBe(0);
  expect(site.has("logs")).toBe(false);
});

test.each(["", "0", "-1", "12x"])("-s signals nothing for a pid file that holds %j", async (text) => {
  const site = await prefixWith({ main: "pid pid;" }, { pid: text });
  expect(await site.run("-s", "reopen")).toMatchObject({
    status: 1,
    stderr: `nginx: [error] invalid PID number "${text}" in "${site.prefix}/pid"\n`,
  });
});
