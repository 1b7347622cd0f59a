import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { hostname } from "node:os";
import { describe, expect, onTestFinished, test } from "vitest";
import { inspectSite } from "../../../server/site/index.js";
import { runCommand, startProgram } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { ask, serveSite } from "../../support/site.js";

async function syslogServer() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void socket.close());
  await once(socket, "listening");
  const messages: string[] = [];
  socket.on("message", (message) => messages.push(message.toString("latin1")));
  const received = async (count: number) => {
    await expect.poll(() => messages.length, { timeout: 10_000 }).toBe(count);
    return messages.map((message) => message.replace(/^(<\d+>)[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d /, "$1TIME "));
  };
  return { port: socket.address().port, received };
}

async function serve(server: string, configPrefix = folderWith()) {
  const { port } = await serveSite((port) => ({
    configPrefix,
    directives: `log_format short '$uri $status'; server { listen 127.0.0.1:${port}; ${server} }`,
  }));
  return port;
}

const scriptWith = (target: string, code: string) => [
  "--main-conf",
  `error_log syslog:server=${target};`,
  "-c",
  "nginx.conf",
  "-e",
  code,
];

describe("syslog", () => {
  test("gets each access line as a datagram, with the directive's facility, severity and tag", async () => {
    const { port, received } = await syslogServer();
    const site = await serve(`
      location /a { access_log syslog:server=127.0.0.1:${port} short; return 204; }
      location /b { access_log syslog:server=localhost:${port},facility=user,severity=warn,tag=app,nohostname short; return 204; }`);
    await ask(site, "GET /a");
    await ask(site, "GET /b");
    expect(await received(2)).toEqual([`<190>TIME ${hostname().toLowerCase()} nginx: /a 204`, "<12>TIME app: /b 204"]);
  });

  test("gets an error with the severity of its level, and cuts a message at 65,507 bytes", async () => {
    const { port, received } = await syslogServer();
    const site = await serve(`
      error_log syslog:server=127.0.0.1:${port},nohostname,severity=debug warn;
      location / {
        set $long "";
        access_log syslog:server=127.0.0.1:${port} short;
        content_by_lua_block { ngx.log(ngx.INFO, "no") ngx.log(ngx.CRIT, "yes") ngx.req.set_uri(("/"):rep(70000)) }
      }`);
    await ask(site, "GET /");
    const [error, access] = await received(2);
    expect(error).toMatch(/^<186>TIME nginx: [\d/]+ [\d:]+ \[crit\] .* yes, client: .*"$/);
    expect(access).toHaveLength(65_507 - "Jan  1 00:00:00".length + "TIME".length);
  });

  test("gets the last line of a process that exits at once", async () => {
    const { port, received } = await syslogServer();
    await runCommand(scriptWith(`127.0.0.1:${port}`, "ngx.log(ngx.ERR, 'last') os.exit(0)"), {
      cwd: folderWith({ "nginx.conf": "" }),
    });
    expect((await received(1))[0]).toMatch(/last$/);
  });

  test("is reached at a Unix socket, and lines go to standard error while that is missing", async () => {
    const cwd = folderWith({ "nginx.conf": "" });
    const logTwice = () =>
      runCommand(scriptWith(`unix:${cwd}/log`, "ngx.log(ngx.ERR, 'one') ngx.log(ngx.ERR, 'two')"), { cwd });
    expect((await logTwice()).stderr).toMatch(
      /^\[alert\] cannot send the log to unix:\S+: no such file or directory; its lines follow here\n.* one\n.* two\n$/,
    );
    // Node cannot listen on one.
    const listen = `$| = 1; $s = IO::Socket::UNIX->new(Type => SOCK_DGRAM, Local => "log") or die; print "ready\\n";
      print "$line\\n" while defined $s->recv($line, 4096)`;
    const server = startProgram("perl", ["-MIO::Socket", "-e", listen], { cwd });
    await server.printed(/ready/);
    expect((await logTwice()).stderr).toBe("");
    await server.printed(/<187>.* one\n<187>.* two\n/);
  });

  test.each([
    ["syslog:tag=a", "no syslog server specified"],
    ["syslog:server=a:0", 'invalid address in syslog server "a:0"'],
    [`syslog:server=unix:/${"x".repeat(103)}`, "too long path"],
    ["syslog:server=a,server=b", 'duplicate syslog "server"'],
    ["syslog:server=a,facility=x", 'unknown syslog facility "x"'],
    ["syslog:server=a,severity=x", 'unknown syslog severity "x"'],
    ["syslog:server=a,tag=a-b", "only allows alphanumeric characters and underscore"],
    [`syslog:server=a,tag=${"x".repeat(33)}`, "syslog tag length exceeds 32"],
    ["syslog:server=a,tcp", 'unknown syslog parameter "tcp"'],
    ["syslog:server=a combined buffer=4k", "logs to syslog cannot be buffered"],
    ["$host.log combined buffer=4k", "buffered logs cannot have variables in name"],
  ])("access_log %s is refused", (args, reason) => {
    expect(inspectSite({ directives: `access_log ${args};` }).problems.join()).toContain(reason);
  });
});

test("an access log's name may have variables, which cannot lead out of its folder", async () => {
  const prefix = folderWith({ "logs/.keep": "" });
  const port = await serve("error_log error.log; access_log logs/$arg_to.log short; return 204;", prefix);
  for (const name of ["../out", "no/folder", "a", "b", "a"]) await ask(port, `GET /?to=${name}`);
  const read = (file: string) => readFileSync(`${prefix}/${file}`, "utf8");
  await expect.poll(() => [read("logs/a.log"), read("logs/b.log")]).toEqual(["/ 204\n/ 204\n", "/ 204\n"]);
  expect(existsSync(`${prefix}/out.log`)).toBe(false);
  expect(read("error.log")).toMatch(/leaves its root.*\n.*\[crit\] .*open\(\) ".*no\/folder.log" failed \(2: /);
});
