import { execFileSync } from "node:child_process";
import { constants, existsSync, openSync, readFileSync, symlinkSync } from "node:fs";
import { Agent } from "node:http";
import { Socket } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { RUN_LUA, startProgram } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { getText } from "../../support/http-client.js";
import { freePort } from "../../support/redis.js";
import { memoryOf, MODES, serveConfig, SMALL_HEAP } from "./site.js";

const PATIENTLY = { timeout: 20_000 };
const NO_DEADLINE = ["--shutdown-timeout", "1000000"];

const HTTP = "log_format padded '$arg_n $pad';";
const logTo = (path: string) => `
  access_log off;
  location /line {
    access_log ${path} padded;
    set_by_lua_block $pad { return ("x"):rep(ngx.var.arg_size) }
    return 200 ok;
  }`;

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);

/** Some lines are longer than a pipe takes in one piece. */
const mixedSize = (n: number) => (n % 10 === 0 ? 50_000 : 2000);

async function requestLines(url: string, numbers: number[], sizeOf = mixedSize) {
  const agent = new Agent({ keepAlive: true, maxSockets: 4 });
  const answers = await Promise.all(numbers.map((n) => getText(`${url}/line?n=${n}&size=${sizeOf(n)}`, agent)));
  agent.destroy();
  expect(new Set(answers)).toEqual(new Set(["ok"]));
}

/** The numbers of the lines that are whole. */
const linesIn = (text: string, sizeOf = mixedSize) =>
  [...text.matchAll(/^(\d+) (x+)$/gm)]
    .filter(([, n, pad]) => pad.length === sizeOf(Number(n)))
    .map(([, n]) => Number(n))
    .sort((a, b) => a - b);

function makeFifo() {
  const path = join(folderWith(), "fifo");
  execFileSync("mkfifo", [path]);
  return path;
}

/** It reads next to nothing until it is asked to. */
function readerOf(fifo: string) {
  const reader = new Socket({ fd: openSync(fifo, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  onTestFinished(() => void reader.destroy());
  return reader.setEncoding("latin1");
}

describe.each([MODES[0], MODES[2]])("behind a reader that lags, %s", (_, args) => {
  it("writes every access line whole, across a reload and a stop", async () => {
    const site = await serveConfig({ http: HTTP, server: logTo("/dev/stdout") }, [...args, ...NO_DEADLINE]);
    site.child.stdout.pause();
    await requestLines(site.url, range(0, 200));
    await site.reload({});
    await requestLines(site.url, range(200, 400));
    site.child.kill("SIGTERM");
    await site.printed(/stopping/);
    site.child.stdout.resume();
    const { status, stdout } = await site.ended;
    expect(status).toBe(0);
    expect(linesIn(stdout)).toEqual(range(0, 400));
  });

  it.each(["error_log stderr;", ""])("writes every error line in order, with %j", async (main) => {
    const server = `location /log { content_by_lua_block {
      for i = 1, 1000 do ngx.log(ngx.ERR, "<", i, ">", ("x"):rep(1000)) end ngx.print("ok") } }`;
    const site = await serveConfig({ main, server }, [...args, ...NO_DEADLINE]);
    site.child.stderr.pause();
    expect(await site.text("/log")).toBe("ok");
    site.child.kill("SIGTERM");
    await expect.poll(() => site.text("/id").catch(() => "refused"), PATIENTLY).toBe("refused");
    site.child.stderr.resume();
    const { stderr } = await site.ended;
    expect([...stderr.matchAll(/<(\d+)>/g)].map(([, n]) => Number(n))).toEqual(range(1, 1001));
  });

  it("keeps the lines for a named pipe whose reader comes late", async () => {
    const fifo = makeFifo();
    const site = await serveConfig({ http: HTTP, server: logTo(fifo) }, [...args, ...NO_DEADLINE]);
    await requestLines(site.url, range(0, 100));
    site.child.kill("SIGTERM");
    await site.printed(/stopping/);
    const text = (await readerOf(fifo).toArray()).join("");
    expect(linesIn(text)).toEqual(range(0, 100));
  });

  it("loses nothing of more than its queue holds, while the reader goes on", async () => {
    const site = await serveConfig({ http: HTTP, server: logTo("/dev/stdout") }, args, {}, SMALL_HEAP);
    const chunks: string[] = [];
    site.child.stdout.removeAllListeners("data").on("data", (chunk) => {
      chunks.push(chunk);
      site.child.stdout.pause();
      setTimeout(() => site.child.stdout.resume(), 2);
    });
    await requestLines(site.url, range(0, 150), () => 200_000);
    site.child.kill("SIGTERM");
    await site.ended;
    expect(linesIn(chunks.join(""), () => 200_000)).toEqual(range(0, 150));
  });

  it("serves on in bounded memory when the reader has stopped, and counts what it drops", async () => {
    const site = await serveConfig({ http: HTTP, server: logTo("/dev/stdout") }, args, {}, SMALL_HEAP);
    site.child.stdout.pause();
    const before = memoryOf(site.child);
    await requestLines(site.url, range(0, 2500), () => 200_000);
    expect(memoryOf(site.child) - before).toBeLessThan(300);
    const chunks: string[] = [];
    site.child.stdout.removeAllListeners("data").on("data", (chunk) => chunks.push(chunk));
    site.child.stdout.resume();
    const [, dropped] = await site.printed(/(\d+) log lines were dropped: the reader of standard output had stopped/);
    site.child.kill("SIGTERM");
    await site.ended;
    expect(linesIn(chunks.join(""), () => 200_000).length + Number(dropped)).toBe(2500);
  });
});

it.each([
  ["at the deadline", ["--shutdown-timeout", "0"], 1],
  ["when it is asked again", NO_DEADLINE, Infinity],
])("gives up on a reader that has stopped %s", async (_, args, signals) => {
  const site = await serveConfig({ http: HTTP, server: logTo("/dev/stdout") }, args);
  site.child.stdout.pause();
  await requestLines(site.url, range(0, 200));
  const timer = setInterval(() => signals-- > 0 && site.child.kill("SIGTERM"), 100);
  onTestFinished(() => clearInterval(timer));
  await site.printed(/\d+ log lines were dropped/);
  await expect.poll(() => site.child.exitCode, PATIENTLY).toBe(0);
  site.child.stdout.resume();
});

it("follows a link to /dev/stdout, though that is a socket", async () => {
  const link = join(folderWith(), "access.log");
  symlinkSync("/dev/stdout", link);
  const site = await serveConfig({ http: HTTP, server: logTo(link) });
  await requestLines(site.url, [1]);
  await expect.poll(() => linesIn(site.output.stdout), PATIENTLY).toEqual([1]);
});

it("sends the lines of a log that cannot be written to standard error, and says why once", async () => {
  const fifo = makeFifo();
  const reader = readerOf(fifo);
  const site = await serveConfig({ http: HTTP, server: logTo(fifo) });
  reader.destroy();
  await requestLines(site.url, [1, 2]);
  await expect.poll(() => linesIn(site.output.stderr), PATIENTLY).toEqual([1, 2]);
  expect(site.output.stderr.match(/cannot write the log to .*fifo": Broken pipe/g)).toHaveLength(1);
});

const LOCATIONS = `
  location /log { content_by_lua_block { ngx.log(ngx.ERR, "a") print("b") ngx.sleep(0) ngx.log(ngx.ERR, "c") ngx.print("ok") } }
  location /fail { content_by_lua_block { error("boom") } }`;

const PLUGIN = `
  import { writeSync } from "node:fs";
  import Fastify from ${JSON.stringify(import.meta.resolve("fastify"))};
  import resty from ${JSON.stringify(new URL("../../../dist/index.js", import.meta.url))};
  const [port, logger] = process.argv.slice(2);
  const stream = { write: (line) => writeSync(1, line) };
  const app = Fastify({ logger: logger === "pino" && { level: "error", stream } });
  await app.register(resty, { config: "nginx.conf" });
  await app.listen({ host: "127.0.0.1", port: Number(port) });`;

const BREAKAGES = ["a closed pipe", ...(existsSync("/dev/full") ? ["a full disk"] : [])];

describe.each(BREAKAGES)("with standard output and error on %s", (breakage) => {
  function startBroken(args: string[], cwd: string) {
    const redirection = breakage === "a full disk" ? ">/dev/full 2>&1" : "";
    const program = startProgram("sh", ["-c", `exec "$@" ${redirection}`, "sh", process.execPath, ...args], { cwd });
    program.child.stdout.destroy();
    program.child.stderr.destroy();
    return program;
  }

  const serve = (...args: string[]) => [RUN_LUA, "serve", "-c", "nginx.conf", ...args];
  const LOG_FILES = "error_log stderr info; access_log /dev/stdout;";

  it.each([
    ["serve", "", () => serve()],
    ["serve with threads", "", () => serve("--workers", "1")],
    ["serve with log files", LOG_FILES, () => serve()],
    ["the plugin", "", (port: number) => ["app.mjs", `${port}`]],
    ["the plugin with a logger that throws", "", (port: number) => ["app.mjs", `${port}`, "pino"]],
    ["the plugin with log files", LOG_FILES, (port: number) => ["app.mjs", `${port}`]],
  ])("%s answers every request", async (_, logs, argsFor) => {
    const port = await freePort();
    const config = `http { ${logs} server { listen 127.0.0.1:${port}; ${LOCATIONS} } }`;
    startBroken(argsFor(port), folderWith({ "nginx.conf": config, "app.mjs": PLUGIN }));
    const text = (path: string) => getText(`http://127.0.0.1:${port}${path}`);
    await expect.poll(() => text("/log"), PATIENTLY).toBe("ok");
    expect([await text("/fail"), await text("/log"), await text("/fail")]).toEqual(["500", "ok", "500"]);
  });

  it("a script that logs goes on to its end", async () => {
    const cwd = folderWith();
    const script = `ngx.sleep(0) ngx.log(ngx.ERR, "lost") io.open("end", "w"):write("reached"):close() ngx.exit(7)`;
    expect((await startBroken([RUN_LUA, "-e", script], cwd).ended).status).toBe(7);
    expect(readFileSync(join(cwd, "end"), "utf8")).toBe("reached");
  });
});

it("loses none of a script's output and error_log lines behind a slow reader", async () => {
  const script = `for i = 1, 500 do print("<", 2 * i - 1, ">") ngx.log(ngx.ERR, "<\\t", 2 * i, "\\t>", ("x"):rep(1000)) end`;
  const command = [process.execPath, RUN_LUA, "-c", "nginx.conf", "-e", script];
  const cwd = folderWith({ "nginx.conf": "error_log stderr; http { server {} }" });
  const { stdout } = await startProgram("sh", ["-c", '"$@" 2>&1 | (sleep 1; cat)', "sh", ...command], { cwd }).ended;
  const numbers = [...stdout.matchAll(/<\t(\d+)\t>/g)].map(([, n]) => Number(n));
  expect(numbers.sort((a, b) => a - b)).toEqual(range(1, 1001));
});

it("writes an embedded runtime's waiting lines before process.exit", async () => {
  const program = `
    import { Lua } from ${JSON.stringify(new URL("../../../dist/runtime.js", import.meta.url))};
    await new Lua().run('for i = 1, 1000 do ngx.log(ngx.ERR, ("x"):rep(1000)) end');
    console.log("exiting");
    process.exit(0);`;
  const { child, printed, ended } = startProgram(process.execPath, ["--input-type=module", "-e", program]);
  child.stderr.pause();
  await printed(/exiting/);
  child.stderr.resume();
  expect((await ended).stderr.match(/x{1000}\n/g)).toHaveLength(1000);
});
