import { once } from "node:events";
import { type IncomingMessage, request, type RequestOptions } from "node:http";
import { describe, expect, it } from "vitest";
import { refusalOf } from "../../../server/timeline/page/access.js";
import { startServer } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";
import { freePort } from "../../support/redis.js";
import { PATIENTLY, serveDev } from "./support.js";

async function statusOf(url: string, options: RequestOptions = {}) {
  const [response] = await once(request(url, { agent: false, ...options }).end(), "response");
  return response.resume().statusCode;
}

describe("the page", () => {
  it("is only there with --dev", async () => {
    const server = await startServer([folderWith({ "index.lua": "" })]);
    server.child.kill();
    expect((await server.ended).stdout).not.toContain("Timeline");
  });

  it("takes no route of the site's, and does not keep the server from stopping", async () => {
    const { text, timeline, page, child, ended } = await serveDev({ "[...rest].lua": "ngx.print('mine')" });
    expect(await text(new URL(timeline).pathname)).toBe("mine");
    expect(await page()).toContain("<title>Timeline</title>");
    child.kill();
    expect((await ended).status).toBe(0);
  });

  it("is on loopback, and refuses all but its own reader", async () => {
    const { timeline } = await serveDev({ "index.lua": "" });
    const { origin, hostname, port } = new URL(timeline);
    expect(hostname).toBe("127.0.0.1");
    for (const host of [`localhost:${port}`, "LOCALHOST:9", "[::1]:9"]) {
      expect(await statusOf(timeline, { headers: { host } }), host).toBe(200);
    }
    const refused = [
      ...["rebound.test", "localhost.rebound.test", "127.0.0.1.rebound.test", "localhost:1@rebound.test"].map(
        (host) => ({ host }),
      ),
      ...["X-Forwarded-For", "X-Forwarded-Host", "Forwarded", "Via", "X-Real-IP"].map((name) => ({
        [name]: "127.0.0.1",
      })),
    ];
    for (const headers of refused) expect(await statusOf(timeline, { headers }), JSON.stringify(headers)).toBe(403);
    expect(await statusOf(`${origin}/`)).toBe(404);
    expect(await statusOf(timeline, { method: "POST" })).toBe(405);
  });

  it("is refused through a plain proxy_pass", async () => {
    const port = await freePort();
    const config = `http { server { listen 127.0.0.1:${port}; location / { proxy_pass $http_x_to; } } }`;
    const { url, timeline } = await serveDev({ "nginx.conf": config }, ["-c", "nginx.conf"]);
    const response = await fetch(url, { headers: { "X-To": timeline } });
    expect([response.status, await response.text()]).toEqual([403, expect.stringContaining("proxy has forwarded")]);
  });

  it.each([
    ["127.0.0.1", true],
    ["127.8.9.10", true],
    ["::1", true],
    ["::ffff:127.0.0.1", true],
    ["192.0.2.127", false],
    ["::ffff:192.0.2.1", false],
    ["::1:1", false],
    [undefined, false],
  ])("judges a client at %s by its socket", (remoteAddress, isAllowed) => {
    const incoming = { socket: { remoteAddress }, headers: { host: "localhost" }, httpVersion: "1.1" };
    expect(refusalOf(incoming as IncomingMessage)).toEqual(isAllowed ? undefined : expect.stringContaining("loopback"));
  });
});

describe("the requests", () => {
  it("survive a reload, and those after it have the new code's lines", async () => {
    const { text, page, cwd, printed } = await serveDev({ "a.lua": "print('old')" }, [".", "--watch"]);
    await text("/a?before");
    writeFiles(cwd, { "a.lua": "\n\nprint('new')" });
    await printed(/reloaded/);
    await text("/a?after");
    await expect.poll(page, PATIENTLY).toMatch(/GET \/a\?after[^]*GET \/a\?before[^]*>new<[^]*a\.lua:3/);
    await expect.poll(() => page("?request=1"), PATIENTLY).toMatch(/>old<[^]*a\.lua:1/);
    expect(await page("?request=99")).toContain("no longer kept");
  });

  it("of all workers are in one list", async () => {
    const { text, page } = await serveDev({ "index.lua": "ngx.print(ngx.worker.id())" }, [".", "--workers", "2"]);
    const seen = new Set();
    await expect.poll(async () => seen.add(await text("/")).size, PATIENTLY).toBe(2);
    await expect
      .poll(async () => new Set((await page()).match(/worker \d/g)), PATIENTLY)
      .toEqual(new Set(["worker 0", "worker 1"]));
  });

  it("of a thread that dies are marked as lost", async () => {
    const files = {
      "held.lua": "ngx.sleep(100)",
      "die.lua": "require('exit')()",
      "exit.mjs": "export default () => process.exit(1)",
    };
    const { text, page } = await serveDev(files, [".", "--workers", "1", "--module", "exit=./exit.mjs"]);
    text("/held").catch(() => {});
    await expect.poll(page, PATIENTLY).toContain(">running<");
    text("/die").catch(() => {});
    await expect.poll(page, PATIENTLY).toContain("Its worker ended before it did");
  });

  it("are recorded with lua_code_cache off too", async () => {
    const config = `http { lua_code_cache off; server { listen 127.0.0.1:${await freePort()};
      location / { content_by_lua_block {
        ngx.sleep(0) } } } }`;
    const { text, page } = await serveDev({ "nginx.conf": config }, ["-c", "nginx.conf"]);
    await text("/");
    await expect.poll(page, PATIENTLY).toMatch(/ngx\.sleep[^]*>nginx\.conf:3</);
  });
});
