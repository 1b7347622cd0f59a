// The cache's files, its clock and its locks. spec/cases/cache.spec.ts has what it stores.

import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener, type ServerResponse } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FakeClock } from "../../../runtime/scheduler/fake-clock.js";
import { createZone } from "../../../runtime/shared/zone.js";
import { totalOf } from "../../../server/core/connection-counts.js";
import { KeysZone } from "../../../server/modules/cache/keys-zone.js";
import { inspectSite } from "../../../server/site/index.js";
import { type Files, folderWith } from "../../support/folder.js";
import { listen } from "../../support/peers.js";
import { dial, requestBytes, serveSite } from "../../support/site.js";

const PATIENTLY = { timeout: 20_000 };
const LARGE = "0123456789".repeat(20_000);

const nameOf = (key: string) => createHash("md5").update(key).digest("hex");

interface Options {
  path?: string;
  directives?: string;
  folder?: string;
  answer?: RequestListener;
}

/** Keys are URIs. By default the upstream answers with the number of requests that it has had. */
async function cachedSite({ path = "", directives = "", folder = folderWith(), answer }: Options = {}) {
  let count = 0;
  const upstream = await listen(createServer(answer ?? ((_, response) => response.end(`${++count}`))));
  const clock = new FakeClock(1_700_000_000_000);
  const log: string[] = [];
  const site = await serveSite(
    () => ({
      directives: `proxy_cache_path ${folder} keys_zone=c:1m ${path};`,
      locations: {
        "/": {
          directives: `proxy_pass http://127.0.0.1:${upstream.port}; proxy_cache c; proxy_cache_key $uri; ${directives}
            proxy_cache_valid 1y; add_header Cache $upstream_cache_status always;`,
        },
      },
    }),
    { runtime: { clock, log: { level: 7, write: (_, message) => log.push(message) } } },
  );
  const get = async (uri: string) => {
    const { headers, body } = await site.ask(`GET ${uri}`);
    return `${headers.cache} ${body}`;
  };
  const file = (key: string) => join(folder, nameOf(key));
  const stored = (keys: string[]) => keys.filter((key) => existsSync(file(key)));
  return { ...site, log, clock, folder, get, file, stored };
}

/** An upstream whose answers the test ends. */
function holding() {
  const held: ServerResponse[] = [];
  const answer: RequestListener = (_, response) => void held.push(response);
  return { held, answer, has: (count: number) => expect.poll(() => held.length, PATIENTLY).toBe(count) };
}

describe("files", () => {
  // Never write these anew: they stand for what users have on their disks.
  const VERSION_1 = {
    plain:
      "cmVzdHktY2FjaGUKAQAAAKMAAABfNrW0KPCSRQYAAAAAAAAAAAAiQAAAAE/8VNlBAAAAAAAAFEAAAAAAAAAcQAAAAAAAAAAAAAAA" +
      "AAAAAAAAAAAAAAAAAAAAAAAAAAAACktFWTogL3BsYWluCjIwMyBLZXB0IExvbmcKWC1Ud2ljZTphOiBiClgtVHdpY2U6YwpDb250" +
      "ZW50LUxlbmd0aDo5CgBrZXB0/w0KLg==",
    varying:
      "cmVzdHktY2FjaGUKAQAAAIsAAAAVjYYl1R6zeAgAAAAAAAAAAAAUQAAAAE/8VNlBAAAAAAAAFEAAAAAAAAAcQDllMjNkYWYyZDYx" +
      "YzBiZjQ5OWUwYjlmYjU2MjZmZTFhCktFWTogL3ZhcnlpbmcKMjAwIE9LClZhcnk6QWNjZXB0LUxhbmd1YWdlCkhhbGxv",
  };

  test("those of version 1 are read", async () => {
    const files: Files = {
      [nameOf("/plain")]: Buffer.from(VERSION_1.plain, "base64"),
      [nameOf("/varying")]: Buffer.from(VERSION_1.varying, "base64"),
    };
    const { ask, get, clock } = await cachedSite({ folder: folderWith(files), path: "inactive=10y" });
    expect(await ask("GET /plain")).toMatchObject({
      status: 203,
      reason: "Kept Long",
      headers: { cache: "HIT", "x-twice": "a: b | c", "content-length": "9" },
      body: "\0kept\xff\r\n.",
    });
    expect((await ask("GET /varying\nAccept-Language: de")).body).toBe("Hallo");
    expect(await get("/varying")).toBe("MISS 1");
    clock.advance(61_000);
    expect(await get("/plain")).toBe("EXPIRED 2");
  });

  test("a file that is cut short or has any byte changed is a miss", async () => {
    const { get, file, log } = await cachedSite({ answer: (_, response) => response.end("whole") });
    await get("/");
    const sound = readFileSync(file("/"));
    for (let at = 0; at < sound.length; at += 3) {
      const changed = Buffer.from(sound);
      changed[at] ^= 1 << (at % 8);
      for (const bytes of [changed, sound.subarray(0, at)]) {
        writeFileSync(file("/"), bytes);
        expect(await get("/"), `${at}`).toBe("MISS whole");
      }
    }
    expect(await get("/")).toBe("HIT whole");
    expect(log).toContain(`cache file "${file("/")}" is damaged, and counts as missing`);
  });

  test("so is one of a later version, of nginx, or of another key", async () => {
    const { get, file } = await cachedSite();
    await get("/other");
    const other = readFileSync(file("/other"));
    await get("/");
    const later = readFileSync(file("/")).fill(2, 12, 13);
    const ofNginx = Buffer.concat([
      Buffer.alloc(336).fill(5, 0, 1),
      Buffer.from("\nKEY: /\nHTTP/1.1 200 OK\r\n\r\nold"),
    ]);
    for (const [index, bytes] of [later, ofNginx, other].entries()) {
      writeFileSync(file("/"), bytes);
      expect(await get("/")).toBe(`MISS ${index + 3}`);
    }
  });

  test("the next server uses a large file, unless it has a hole", async () => {
    const answer: RequestListener = (_, response) => response.end(LARGE);
    const first = await cachedSite({ answer });
    await Promise.all([first.get("/sound"), first.get("/torn")]);
    writeFileSync(first.file("/torn"), readFileSync(first.file("/torn")).fill(0, 100_000, 104_096));
    const { get } = await cachedSite({ answer, folder: first.folder });
    expect(await get("/sound")).toBe(`HIT ${LARGE}`);
    expect(await get("/torn")).toBe(`MISS ${LARGE}`);
    expect(await get("/torn")).toBe(`HIT ${LARGE}`);
  });

  test("a head larger than one read is kept", async () => {
    const value = "v".repeat(100_000);
    const { ask } = await cachedSite({ answer: (_, response) => response.setHeader("Long", value).end("body") });
    await ask("GET /");
    expect(await ask("GET /")).toMatchObject({ headers: { cache: "HIT", long: value }, body: "body" });
  });
});

describe("the manager", () => {
  test("removes what nobody has asked for within `inactive`, however fresh", async () => {
    const { get, clock, stored } = await cachedSite({ path: "inactive=1m" });
    await Promise.all([get("/used"), get("/idle")]);
    clock.advance(40_000);
    await get("/used");
    clock.advance(40_000);
    expect(stored(["/used", "/idle"])).toEqual(["/used"]);
  });

  test("keeps the most recently used within max_size", async () => {
    const { get, clock, stored } = await cachedSite({ path: "max_size=8k" });
    for (const key of ["/a", "/b", "/c", "/a"]) await get(key);
    clock.advance(1000);
    expect(stored(["/a", "/b", "/c"])).toEqual(["/a", "/c"]);
  });

  test("empties the cache while the disk has less than min_free", async () => {
    const { get, clock, stored } = await cachedSite({ path: "min_free=999999999g" });
    await get("/a");
    clock.advance(1000);
    expect(stored(["/a"])).toEqual([]);
  });

  test("takes over an earlier server's files, and leaves other files alone", async () => {
    const name = nameOf("/old");
    const own = `${name.slice(-1)}/${name}`;
    const folder = folderWith({
      [own]: "x",
      [name]: "misplaced",
      "a/notes": "",
      ".pending/left": "",
      ".pending/new": "",
    });
    utimesSync(join(folder, ".pending/left"), 0, 0);
    const { clock } = await cachedSite({ folder, path: "levels=1 inactive=10s loader_files=1" });
    clock.advance(15_000);
    const exists = (path: string) => existsSync(join(folder, path));
    expect([own, name, "a/notes", ".pending/left", ".pending/new"].filter(exists)).toEqual([
      name,
      "a/notes",
      ".pending/new",
    ]);
  });

  test("a full zone gives up its oldest files", async () => {
    const { get, folder, stored } = await cachedSite({ path: "keys_zone=c:8k" });
    for (let index = 0; index < 100; index++) expect(await get(`/${index}`)).toBe(`MISS ${index + 1}`);
    expect(stored(["/0", "/99"])).toEqual(["/99"]);
    expect(readdirSync(folder).length).toBeLessThan(70);
  });

  test("a zone of 1m holds about 8,000 keys", () => {
    const removed: string[] = [];
    const keys = new KeysZone(createZone(1024 ** 2), new FakeClock(), (name) => removed.push(name));
    let count = 0;
    while (removed.length === 0) keys.noteFile(nameOf(`${count++}`), 1);
    expect([Math.round(count / 1000), removed]).toEqual([8, [nameOf("0")]]);
  });
});

describe("locks", () => {
  test("one request fetches, and the others get its answer", async () => {
    const { held, answer, has } = holding();
    const { get, application } = await cachedSite({ answer, directives: "proxy_cache_lock on;" });
    const answers = Promise.all([1, 2, 3].map(() => get("/")));
    await has(1);
    await expect.poll(() => totalOf(application.worker.counts, "requests"), PATIENTLY).toBe(3);
    held[0].end("once");
    expect((await answers).sort()).toEqual(["HIT once", "HIT once", "MISS once"]);
  });

  test("those who waited for another variant fetch their own, side by side", async () => {
    const { held, answer, has } = holding();
    const { ask, application } = await cachedSite({ answer, directives: "proxy_cache_lock on;" });
    const answers = Promise.all(["a", "b", "c"].map(async (kind) => (await ask(`GET /\nKind: ${kind}`)).body));
    const end = (response: ServerResponse) => response.setHeader("Vary", "Kind").end(response.req.headers.kind);
    await has(1);
    await expect.poll(() => totalOf(application.worker.counts, "requests"), PATIENTLY).toBe(3);
    end(held[0]);
    await has(3);
    held.slice(1).forEach(end);
    expect(await answers).toEqual(["a", "b", "c"]);
  });

  test.each([
    ["proxy_cache_lock_age 1s; proxy_cache_lock_timeout 1h;", "HIT second"],
    ["proxy_cache_lock_age 1h; proxy_cache_lock_timeout 1s;", "HIT first"],
  ])("a slow one holds the next up no longer than %s", async (limits, afterwards) => {
    const { held, answer, has } = holding();
    const { get, clock } = await cachedSite({ answer, directives: `proxy_cache_lock on; ${limits}` });
    const first = get("/");
    await has(1);
    const second = get("/");
    await expect.poll(() => (clock.advance(50), held.length), PATIENTLY).toBe(2);
    held[0].end("first");
    await first;
    held[1].end("second");
    expect(await second).toBe("MISS second");
    expect(await get("/")).toBe(afterwards);
  });

  test("while one request updates an answer, the others get the old one", async () => {
    const { held, answer, has } = holding();
    const { get } = await cachedSite({ answer, directives: "proxy_cache_use_stale updating;" });
    const first = get("/");
    await has(1);
    held[0].setHeader("X-Accel-Expires", "@1").end("old");
    await first;
    const updater = get("/");
    await has(2);
    expect(await get("/")).toBe("UPDATING old");
    held[1].end("new");
    expect([await updater, await get("/")]).toEqual(["EXPIRED new", "HIT new"]);
  });

  test.each(["before the head", "within the body"])("an answer is stored though its client leaves %s", async (when) => {
    const { held, answer, has } = holding();
    const { get, port, stored } = await cachedSite({ answer });
    const client = dial(port);
    client.send(requestBytes("GET /"));
    await has(1);
    if (when === "within the body") {
      held[0].write(LARGE);
      await client.sees("0123");
    }
    client.socket.resetAndDestroy();
    await client.closed;
    held[0].end(LARGE.repeat(5));
    await expect.poll(() => stored(["/"]), PATIENTLY).toEqual(["/"]);
    expect((await get("/")).length).toBe(4 + LARGE.length * (when === "within the body" ? 6 : 5));
  });
});

test.each([
  ["proxy_cache_path a levels=3 keys_zone=c:1m;", 'invalid "levels" "levels=3"'],
  ["proxy_cache_path a levels=1;", '"proxy_cache_path" must have "keys_zone" parameter'],
  ["proxy_cache_path a keys_zone=c:1k;", "is too small"],
  ["proxy_cache_path a keys_zone=c:1m purger=on;", 'invalid parameter "purger=on"'],
  ["proxy_cache_path a keys_zone=c:1m; proxy_cache_path a/ keys_zone=d:1m;", "duplicate cache path"],
  ["proxy_cache c;", '"proxy_cache" zone "c" is unknown'],
  ["proxy_cache_valid 600 1m;", 'invalid status "600"'],
  ["proxy_store on; proxy_cache $host;", 'incompatible with "proxy_store"'],
])("%s is refused", (directives, message) => {
  const folder = folderWith({ "nginx.conf": `http { ${directives} }` });
  const { problems } = inspectSite({ config: join(folder, "nginx.conf") });
  expect(problems.map((problem) => problem.message)).toEqual([expect.stringContaining(message)]);
});
