import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { clip, MAX_TEXT } from "../../../server/timeline/recorder/clip.js";
import { Secrets } from "../../../server/timeline/recorder/secrets.js";
import { echoPeer } from "../../support/peers.js";
import { type RedisProcess, startRedis } from "../../support/redis.js";
import { recordSite } from "./support.js";

function hidden(text: string, ...known: string[]) {
  const secrets = new Secrets(new Set());
  for (const secret of known) secrets.add(secret);
  return secrets.hide(clip(text));
}

describe("a secret that shows itself to be one", () => {
  it.each([
    ["/a?user=ann&password=p&next=1", "/a?user=ann&password=[hidden]&next=1"],
    ["/a?PASS%77ORD=p,q;r&x", "/a?PASS%77ORD=[hidden]&x"],
    ["/a?user[pwd]=p&user%5Bpass%5D=q", "/a?user[pwd]=[hidden]&user%5Bpass%5D=[hidden]"],
    [
      "/a?accessToken=t&api_key=k&userPass=p&JSESSIONID=s",
      "/a?accessToken=[hidden]&api_key=[hidden]&userPass=[hidden]&JSESSIONID=[hidden]",
    ],
    ["/a?next=%2Flogin%3Fpassword%3Dp&x=1", "/a?next=[hidden]&x=1"],
    ["/a?to=redis%253A%252F%252Fu%253Ap%2540h", "/a?to=[hidden]"],
    ["cannot reach redis://ann:p@ss@db:6379/0", "cannot reach redis://[hidden]@db:6379/0"],
    ['{"user":"ann","password": "p \\" q","n":1}', '{"user":"ann","password": "[hidden]","n":1}'],
    ['{\\"secret\\":\\"p q\\",\\"n\\":1}', '{\\"secret\\":\\"[hidden]\\",\\"n\\":1}'],
    ['{"cookie":["a=1","b=2"],"n":1}', '{"cookie":[hidden]],"n":1}'],
    ["{ password = 'p q', n = 1 }", "{ password = '[hidden]', n = 1 }"],
    ["Cookie: a=1; b=2\nHost: h", "Cookie: [hidden]\nHost: h"],
    ['Authorization: Digest a="1", b="2"', "Authorization: [hidden]"],
    ["got Bearer abc.def.ghi here", "got Bearer [hidden] here"],
    ["note=login: token=t", "note=login: token=[hidden]"],
  ])("is hidden in %s", (text, shown) => expect(hidden(text)).toBe(shown));

  it.each([
    "/a?author=ann&passenger=2&bypass=1&key=k&side=left&design=x",
    "lib/auth.lua:12: in function 'check_password'",
    "http://example.test:8080/@ann?to=a@b",
    "a basic mistake",
  ])("is not seen in %s", (text) => expect(hidden(text)).toBe(text));
});

describe("a known secret", () => {
  it("is hidden in each spelling, and in its parts", () => {
    expect(hidden("p%2Fq+r, p/q r, p%2Fq%20r, p\\/q r", "p%2Fq+r")).toBe("[hidden], [hidden], [hidden], [hidden]");
    expect(hidden("ann opensesame", `Basic ${btoa("ann:opensesame")}`)).toBe("ann [hidden]");
    expect(hidden("id 4711abc at /shop", 'id="4711abc"; Path=/shop')).toBe("id [hidden] at /shop");
    expect(hidden("abcdefgh", "abcde", "defgh")).toBe("[hidden]");
  });

  it("is left alone if it would be found everywhere", () => {
    expect(hidden("a true abc", "a", "true", "abc")).toBe("a true abc");
  });

  it("leaves no part of itself, wherever the text is cut", () => {
    const secret = fc.stringMatching(/^[Q-Z]{4,40}$/);
    const forms = fc.constantFrom(
      ["", "", true],
      ["password=", "", false],
      ["a://u:", "@h", false],
      ['"token":"', '"', false],
    );
    const property = fc.property(
      secret,
      forms,
      fc.integer({ min: 0, max: 60 }),
      (value, [before, after, isKnown], room) => {
        const text = `${" ".repeat(MAX_TEXT - room)}${before}${value}${after} and so on`;
        expect(isKnown ? hidden(text, value) : hidden(text)).not.toMatch(/[Q-Z]/);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

it("shows control characters and bytes that are no UTF-8 harmlessly", () => {
  expect(hidden("caf\xc3\xa9 \x1b[0m \xff \xe2\x80\xae")).toBe("café \\u{1b}[0m \ufffd \\u{202e}");
});

describe("the page is told no secret of", () => {
  let redis: RedisProcess;
  beforeAll(async () => void (redis = await startRedis("--requirepass", "SECRET-redis")));
  afterAll(() => redis.stop());

  /** The texts of the log's lines. Each secret in these tests begins with SECRET. */
  async function logOf(code: string, request: string, more = "") {
    const site = await recordSite(`location = /in { content_by_lua_block { ${code} } } ${more}`);
    const trace = await site.traceOf(request);
    expect(site.log.join()).toContain("SECRET");
    expect(JSON.stringify(trace)).not.toContain("SECRET");
    return { ...site, trace, lines: trace.spans.filter(({ kind }) => kind === "log").map(({ text }) => text) };
  }

  it("the headers or the query", async () => {
    const login = btoa("ann:SECRET-basic");
    const { lines, trace } = await logOf(
      `local var = ngx.var
      print("a ", var.cookie_id, " b ", ngx.req.get_uri_args().password, " c ", var.http_x_api_key, " d ", var.arg_page)
      print(ngx.decode_base64(var.http_authorization:sub(7)))
      print("new ", "SECRET-new")
      ngx.header["Set-Cookie"] = "id=SECRET-new; Path=/"
      ngx.location.capture("/sub/" .. var.cookie_id, { args = { token = "SECRET sub" } })`,
      `GET /in?password=SECRET%20arg&page=first\nCookie: x=1; id=SECRET-cookie\nAuthorization: Basic ${login}
X-Api-Key: SECRET-key\nReferer: http://u:SECRET-url@h/?token=SECRET-referer`,
    );
    expect(lines).toEqual(["a [hidden] b [hidden] c [hidden] d first", "ann:[hidden]", "new [hidden]"]);
    expect(Object.fromEntries(trace.requestHeaders)).toMatchObject({
      Host: "localhost",
      Cookie: "[hidden]",
      Referer: "http://[hidden]@h/?token=[hidden]",
    });
    expect(trace.responseHeaders).toContainEqual(["Set-Cookie", "[hidden]"]);
    expect(JSON.stringify(trace)).not.toContain(login);
  });

  it.each([
    ["a form", "user=ann&password=SECRET+body"],
    ["JSON", '{"user":"ann","password":"SECRET\\u0020body"}'],
    ["a multipart form", '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\nSECRET body\r\n--b--'],
    ["a body in a file", `filler=${"x".repeat(40_000)}&password=SECRET+body`],
  ])("%s", async (_, body) => {
    const head = `POST /in?\nHost: h\nConnection: close\nContent-Length: ${body.length}\n\n`;
    const request = head.replace("?", "? HTTP/1.1").replaceAll("\n", "\r\n") + body;
    const { lines } = await logOf(`ngx.req.read_body() print("ann has SECRET body")`, request);
    expect(lines.at(-1)).toBe("ann has [hidden]");
  });

  it("Redis, in a later request either", async () => {
    const { trace, lines, traceOf } = await logOf(
      `print("using SECRET-redis")
      if ngx.var.arg_again then return end
      local red = require("resty.redis"):new()
      assert(red:connect("127.0.0.1", ${redis.port}, { password = "SECRET-redis" }))
      red:init_pipeline()
      red:hello(2, "AUTH", "default", "SECRET-hello")
      red:acl("SETUSER", "bob", ">SECRET-acl")
      red:hset("user:1", "password", "SECRET-field")
      red:hmget("user:1", "password", "name")
      red:set("note", "SECRET-value")
      red:get("note")
      red:commit_pipeline()
      print("SECRET-hello SECRET-acl SECRET-field name")`,
      "GET /in",
    );
    expect(trace.spans.filter(({ kind }) => kind === "redis").map(({ text }) => text)).toEqual([
      "AUTH [hidden]",
      "HELLO [hidden], ACL SETUSER +2, HSET user:1 +2, HMGET user:1 +2, SET note +1, GET note",
    ]);
    expect(lines).toEqual(["using [hidden]", "[hidden] [hidden] [hidden] name"]);
    expect((await traceOf("GET /in?again=1")).spans.at(-1).text).toBe("using [hidden]");
  });

  it("a socket, or of a proxied URL", async () => {
    const { port } = await echoPeer();
    const { trace, lines } = await logOf(
      `local sock = ngx.socket.connect("127.0.0.1", ${port})
      sock:send({ "GET /?token=SECRET-query HTTP/1.1\\r\\n", "Authorization: Bearer SECRET-bearer\\r\\n\\r\\n" })
      sock:send("*2\\r\\n$4\\r\\nAUTH\\r\\n$11\\r\\nSECRET-resp\\r\\n")
      sock:send("AUTH SECRET-inline\\r\\n")
      sock:send("SECRET of no known shape")
      sock:receive()
      ngx.location.capture("/up")
      print("SECRET-bearer SECRET-resp SECRET-inline")`,
      "GET /in",
      "location /up { proxy_pass http://127.0.0.1:OWN_PORT/ok?secret=SECRET-proxy; } location /ok { return 204; }",
    );
    const sent = trace.spans.filter(({ name }) => name === "tcpsock:send").map(({ text }) => text.replace(/\S+ ?/, ""));
    expect(sent).toEqual(["GET /?token=[hidden]", "AUTH [hidden]", "AUTH [hidden]", ""]);
    expect(trace.spans.find(({ kind }) => kind === "upstream").text).toMatch(/\/ok\?secret=\[hidden\]$/);
    expect(lines).toEqual(["[hidden] [hidden] [hidden]"]);
  });

  it("a request with more of them than can be remembered", async () => {
    const cookies = Array.from({ length: 510 }, (_, index) => `c=SECRET${index}`).join(";");
    const site = await recordSite("location / { content_by_lua_block { print('SECRET509') } }");
    await site.ask(`GET /\nCookie: ${cookies}`);
    const trace = await site.find(({ state }) => state === "ended");
    expect(trace.hasTooManySecrets).toBe(true);
    expect(trace.spans.at(-1)).toMatchObject({ name: "[notice]", text: "[hidden]" });
  });
});
