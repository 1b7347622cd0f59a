import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { type Files, writeFiles } from "../../../support/folder.js";
import { getText } from "../../../support/http-client.js";
import { freePort, startRedis } from "../../../support/redis.js";
import { debug, type Editor, lines, openEditor } from "./editor.js";

async function serve(files: Files, args: string[], breakpoints?: Parameters<Editor["begin"]>[1]) {
  const editor = await debug(files, { args: ["serve", ...args] }, breakpoints);
  const url = await editor.url();
  return { editor, url, get: (path: string) => getText(url + path) };
}

const serveFolder = (files: Files, breakpoints?: Parameters<Editor["begin"]>[1], ...more: string[]) =>
  serve(files, [".", "--port", "0", ...more], breakpoints);

const CONF = ["-c", "nginx.conf", "--port", "0"];

test("steps follow one request across a sleep, Redis and a capture, while others run the same lines", async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const { editor, get } = await serveFolder(
    {
      "page.lua": lines(
        "local id = ngx.var.arg_id",
        "ngx.sleep(0.01)",
        "local red = require('resty.redis'):new()",
        `red:connect('127.0.0.1', ${redis.port})`,
        "local popped = id == 'mine' and red:blpop('gate', 0)",
        "local part = ngx.location.capture('/part')",
        "ngx.print(id, ' ', part.body)",
        "if id == 'last' then red:rpush('gate', 'open') end",
      ),
      "part.lua": lines("ngx.sleep(0.01)", "ngx.print('part')"),
    },
    { "page.lua": [{ line: 2, condition: "id == 'mine'" }] },
  );
  const mine = get("/page?id=mine");
  expect(await editor.stopped()).toBe("breakpoint page.lua:2");
  const { threadId } = editor;
  expect(await editor.threads()).toEqual([{ id: threadId, name: "GET /page (content)" }]);
  const early = get("/page?id=early");
  for (const line of [3, 4, 5]) expect(await editor.go("next")).toBe(`step page.lua:${line}`);
  await editor.nextRequest({ threadId });
  expect(await early).toBe("early part");
  const last = get("/page?id=last");
  expect(await editor.stopped()).toBe("step page.lua:6");
  expect([editor.threadId, await editor.value("popped")]).toEqual([threadId, '{"gate", "open"}']);
  expect([await editor.go("stepIn"), await editor.value("id, part.body")]).toEqual([
    "step page.lua:7",
    '"mine", "part"',
  ]);
  await editor.resume();
  expect([await mine, await last]).toEqual(["mine part", "last part"]);
});

test("breakpoints work in each phase's block, in includes of the same name, and in every worker", async () => {
  const location = (name: string) =>
    lines(
      `location /${name} {`,
      "  content_by_lua_block {",
      `    ngx.print('${name}', ngx.worker.count())`,
      "  }",
      "}",
    );
  const editor = await debug(
    {
      "nginx.conf": lines(
        "worker_processes 2;",
        "http {",
        "  init_worker_by_lua_block { local id = ngx.worker.id() }",
        "  server {",
        "    access_by_lua_block {",
        "      ngx.ctx.user = 'ann'",
        "    }",
        "    header_filter_by_lua 'ngx.header.x = 1';",
        "    log_by_lua_block { local done = true }",
        "    include a/nginx.conf;",
        "    include b/nginx.conf;",
        "  }",
        "}",
      ),
      "a/nginx.conf": location("a"),
      "b/nginx.conf": location("b"),
    },
    { args: ["serve", ...CONF] },
    { "nginx.conf": [3], "b/nginx.conf": [2] },
  );
  expect([await editor.stopped(), await editor.value("ngx.worker.id()")]).toEqual(["breakpoint nginx.conf:3", "0"]);
  expect([await editor.go("continue"), await editor.value("ngx.worker.id()")]).toEqual([
    "breakpoint nginx.conf:3",
    "1",
  ]);
  expect(await editor.threads()).toEqual([{ id: editor.threadId, name: "init_worker" }]);
  await editor.resume();
  const url = await editor.url();
  expect(await getText(`${url}/a`)).toBe("a2");

  await editor.breakAt("nginx.conf", 5);
  const answer = getText(`${url}/b`);
  expect(await editor.stopped()).toBe("breakpoint nginx.conf:6");
  expect(await editor.go("next")).toBe("breakpoint b/nginx.conf:3");
  expect(await editor.variables(["ngx.ctx"])).toEqual({ user: '"ann"' });
  expect(await editor.go("stepIn")).toBe("step nginx.conf:8");
  expect(await editor.stackOf()).toEqual(["main chunk nginx.conf:8", "main chunk b/nginx.conf:3"]);
  expect([await editor.go("next"), await editor.value("ngx.get_phase()")]).toEqual(["step nginx.conf:9", '"log"']);
  await editor.resume();
  expect(await answer).toBe("b2");
});

test("ngx.var and ngx.ctx are each thread's own, can be set, and are not changed by a look", async () => {
  const { editor, url } = await serve(
    {
      "nginx.conf": lines(
        "http { map $color $shade { ~^(.+)$ dark-$1; }",
        "  server {",
        "    location /unused { set $unset 1; return 200 $shade; }",
        "    location ~ ^/paint/(\\w+) { set $color red; content_by_lua_block {",
        "      ngx.ctx.level = 'outer'",
        "      ngx.location.capture('/inner')",
        "      ngx.print(ngx.var[1], ' ', ngx.var.shade, ' ', ngx.ctx.level)",
        "    } }",
        "    location /inner { content_by_lua_block {",
        "      ngx.print('inner')",
        "    } }",
        "} }",
      ),
    },
    CONF,
    { "nginx.conf": [6, 10] },
  );
  const answer = fetch(`${url}/paint/wall?size=3`, { headers: { "X-Who": "me", cookie: "a=1; b=2" } });
  await editor.stopped();
  expect(await editor.variables(["ngx.var"])).toMatchObject({
    color: '"red"',
    shade: '"dark-red"',
    "[1]": '"wall"',
    uri: '"/paint/wall"',
    arg_size: '"3"',
    http_x_who: '"me"',
    cookie_b: '"2"',
  });
  expect(await editor.assign(["ngx.var"], "color", "'blue'")).toBe('"blue"');
  await expect(editor.assign(["ngx.var"], "uri", "'/'")).rejects.toThrow('variable "uri" not changeable');
  await editor.assign(["ngx.ctx"], "level", "'changed'");

  expect(await editor.go("continue")).toBe("breakpoint nginx.conf:10");
  const [outer, inner] = await editor.threads();
  expect([outer.name, inner.name]).toEqual(["GET /paint/wall (content)", "capture /inner (content)"]);
  const [frame] = (await editor.stackTraceRequest({ threadId: outer.id })).body.stackFrames;
  expect(await editor.value("ngx.var.uri, ngx.ctx.level", frame.id)).toBe('"/paint/wall", "changed"');
  expect(await editor.value("ngx.var.uri, ngx.ctx.level")).toBe('"/inner", nil');
  expect(await editor.go("stepOut")).toBe("step nginx.conf:7");
  await editor.resume();
  expect(await (await answer).text()).toBe("wall dark-blue changed");
  expect(editor.output.stderr).not.toContain("uninitialized");
});

test("a stop trips no timeout: of a cosocket, the proxy, a client's header or body, or keep-alive", async () => {
  const port = await freePort();
  const { editor, get } = await serve(
    {
      "nginx.conf": lines(
        `http { client_header_timeout 3s; client_body_timeout 1500ms; keepalive_timeout 1500ms;`,
        `  server { listen 127.0.0.1:${port};`,
        "    location /slow { content_by_lua_block {",
        "      ngx.sleep(0.01)",
        "      ngx.print('slow')",
        "    } }",
        `    location /proxy { proxy_read_timeout 1500ms; proxy_pass http://127.0.0.1:${port}/slow; }`,
        "    location /socket { content_by_lua_block {",
        "      local socket = ngx.socket.tcp()",
        "      socket:settimeout(1500)",
        `      socket:connect('127.0.0.1', ${port})`,
        "      socket:send('GET /proxy HTTP/1.0\\r\\n\\r\\n')",
        "      ngx.print(assert(socket:receive('*a')):match('%w+$'))",
        "    } }",
        "    location /echo { content_by_lua_block { ngx.req.read_body() ngx.print('echo') } }",
        "} }",
      ),
    },
    ["-c", "nginx.conf"],
    { "nginx.conf": [4] },
  );
  const post = "POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n";
  const clients = [
    [post.slice(0, 20), `${post.slice(20)}x`],
    [post, "x"],
    [`${post}x`, `${post}x`],
  ].map(([first, rest]) => {
    const client = { socket: connect(port, "127.0.0.1").on("error", () => {}), rest, received: "" };
    client.socket.on("data", (data) => (client.received += data)).write(first);
    return client;
  });
  const closed = clients.map(({ socket }) => once(socket, "close"));
  const answer = get("/socket");
  await editor.stopped();
  await sleep(3000);
  await editor.resume();
  expect(await answer).toBe("slow");
  const [inHeader, ...others] = clients;
  for (const { socket, rest } of others) socket.write(rest);
  // Node looks for late headers once a second.
  await sleep(1100);
  inHeader.socket.write(inHeader.rest);
  // The keep-alive timeout still works, and is what closes them.
  await Promise.all(closed);
  expect(clients.map(({ received }) => received.match(/HTTP\/1.1 \d+/g)!.join())).toEqual([
    "HTTP/1.1 200",
    "HTTP/1.1 200",
    "HTTP/1.1 200,HTTP/1.1 200",
  ]);
});

test("--max-cpu counts nothing of a stop, and still ends a runaway handler", async () => {
  const { editor, get } = await serveFolder(
    {
      "calm.lua": lines("local function f() end for i = 1, 2000 do f() end", "f()", "f() ngx.print('calm')"),
      "wild.lua": "while true do end",
    },
    { "calm.lua": [2] },
    "--max-cpu",
    "500",
  );
  const calm = get("/calm");
  await editor.stopped();
  await editor.value("local start = os.clock() while os.clock() - start < 0.6 do end");
  await editor.resume();
  expect(await calm).toBe("calm");
  const wild = get("/wild");
  expect([await editor.stopped(), editor.stopEvent.text]).toEqual([
    "exception wild.lua:1",
    expect.stringMatching(/500 ms/),
  ]);
  await editor.resume();
  expect(await wild).toBe("500");
});

test("an idle server can be paused, and breakpoints outlast a reload", async () => {
  const { editor, get } = await serveFolder({ "index.lua": "ngx.print('old')" }, {}, "--watch");
  expect(await editor.go("pause")).toBe("pause");
  expect(await editor.value("ngx.config.subsystem")).toBe('"http"');
  await editor.resume();
  writeFiles(editor.folder, { "index.lua": lines("local word = 'new'", "ngx.print(word)") });
  await editor.breakAt("index.lua", 2);
  await editor.printed(/reloaded/);
  const answer = get("/");
  expect(await editor.stopped()).toBe("breakpoint index.lua:2");
  await editor.resume();
  expect(await answer).toBe("new");
  await editor.terminateRequest();
  expect(await editor.exited()).toBe(0);
});

test("a server that is ended while it is stopped leaves no socket file in the next run's way", async () => {
  const editor = openEditor();
  const socketPath = join(editor.folder, "site.sock");
  const conf = `http { lua_code_cache off; server { listen unix:${socketPath}; location / { content_by_lua_block { ngx.print(1) } } } }`;
  writeFiles(editor.folder, { "nginx.conf": conf });
  await editor.begin({ args: ["serve", "-c", "nginx.conf"] }, { "nginx.conf": [1] });
  await editor.url();
  connect(socketPath)
    .on("error", () => {})
    .write("GET / HTTP/1.0\r\n\r\n");
  expect(await editor.stopped()).toBe("breakpoint nginx.conf:1");
  await editor.disconnectRequest();
  expect(existsSync(socketPath)).toBe(false);
});
