// No spelling of a path reaches a location unless the application's hooks have seen that location's path.

import fc from "fast-check";
import type { FastifyInstance } from "fastify";
import { describe, expect, test } from "vitest";
import resty from "../../../server/plugin.js";
import { folderWith } from "../../support/folder.js";
import { servePlugin } from "../../support/plugin.js";
import { ask } from "../../support/site.js";

/** Each handler answers with its own route, and what it was told of the request. */
const say = (route: string) => `ngx.print(${JSON.stringify(route)}, " ", ngx.var.uri, " ", ngx.var.request_uri)`;

async function serve(options = {}, prefix = "", prepare = (_app: FastifyInstance) => {}) {
  const site = {
    prefix,
    handlers: folderWith({
      "users/[id].lua": say("/users/:id"),
      "users/[id]/keys.lua": say("/users/:id/keys"),
    }),
    locations: {
      "/": say("/*"),
      "= /health": say("/health"),
      "/admin": say("/admin*"),
      "/staff/": say("/staff/*"),
      "/users/": say("/users/*"),
      "= /a@b": say("/a@b"),
      "= /é": say("/é"),
    },
  };
  const seen: { url: string; route?: string; query: unknown }[] = [];
  const { port } = await servePlugin(site, { logger: false, ...options }, (app) => {
    app.addHook(
      "onRequest",
      async ({ url, routeOptions, query }) => void seen.push({ url, route: routeOptions.url, query }),
    );
    prepare(app);
  });
  return async (target: string) => {
    const { status, body } = await ask(port, `GET ${target}`);
    return { status, body, seen: seen.splice(0) };
  };
}

test.each([
  ["//admin", "/admin", "/admin*"],
  ["/x/../admin?a=%2f//", "/admin?a=%2f//", "/admin*"],
  ["/./%61dmin", "/admin", "/admin*"],
  ["/%2fadmin", "/admin", "/admin*"],
  ["/health%2f..%2fadmin", "/admin", "/admin*"],
  ["/admin%2f..", "/", "/*"],
  ["/admin/../health", "/health", "/health"],
  ["/health#/../admin", "/health", "/health"],
  ["http://localhost//admin", "/admin", "/admin*"],
  ["/users/1%2Fkeys", "/users/1/keys", "/users/:id/keys"],
  [`/users/${"1".repeat(200)}?a=1`, `/users/${"1".repeat(200)}?a=1`, "/users/:id"],
  ["/users/", "/users/", "/users/*"],
  ["/a%40b", "/a@b", "/a@b"],
  ["/%c3%a9", "/%C3%A9", "/é"],
  ["/admin\\..\\health", "/admin%5C..%5Chealth", "/admin*"],
  ["//admin%3f%23%25", "/admin%3F%23%25", "/admin*"],
])("the hooks see %s once, as %s", async (target, url, route) => {
  const { status, body, seen } = await (await serve())(target);
  expect(seen).toEqual([{ url, route, query: Object.fromEntries(new URLSearchParams(url.split("?")[1])) }]);
  expect([status, body.split(" ")[2]]).toEqual([200, target.replace("http://localhost", "")]);
});

const SEGMENTS = [
  "admin",
  "ADMIN",
  "%61dmin",
  "health",
  "staff",
  "users",
  "keys",
  "1",
  "1".repeat(101),
  ".",
  "..",
  "%2e%2E",
  "",
];
const segment = fc.tuple(fc.constantFrom(...SEGMENTS), fc.constantFrom("/", "/", "/", "//", "%2f", ";", ";a/"));
const spelling = fc
  .tuple(fc.array(segment, { maxLength: 3 }), fc.constantFrom(...SEGMENTS), fc.constantFrom("", "?q", "#f"))
  .map((parts) => `/${parts.flat(2).join("")}`);

describe.each([
  {},
  { ignoreDuplicateSlashes: true },
  { ignoreTrailingSlash: true },
  { caseSensitive: false },
  { useSemicolonDelimiter: true },
  {
    compile: true,
    ignoreDuplicateSlashes: true,
    ignoreTrailingSlash: true,
    caseSensitive: false,
    useSemicolonDelimiter: true,
  },
])("with the router options %j", (routerOptions) => {
  test.each(["", "/lua"])(
    "the hooks see the path and the route of the location that answers, under %j",
    async (prefix) => {
      const get = await serve({ routerOptions }, prefix);
      const examples = ["/staff/", "/health/", "/HEALTH", "/health;a", "/users/1;a/keys"];
      for (const target of examples) expect((await get(prefix + target)).status, target).toBe(200);
      const property = fc.asyncProperty(spelling, async (target) => {
        const { status, body, seen } = await get(prefix + target);
        if (status !== 200) return void expect([400, 404]).toContain(status);
        const [route, uri, requestUri] = body.split(" ");
        expect(seen).toMatchObject([{ route: prefix + route }]);
        expect(decodeURIComponent(seen[0].url.split("?")[0])).toBe(prefix + uri);
        expect(requestUri).toBe(prefix + target);
      });
      await fc.assert(property, { seed: 1, numRuns: 80, examples: examples.map((target) => [target]) });
    },
  );
});

test("rewriteUrl runs once, and its result is normalised", async () => {
  const get = await serve({ rewriteUrl: ({ url }: { url: string }) => url.slice(3) });
  expect(await get("/v1//admin")).toMatchObject({ body: "/admin* /admin /v1//admin", seen: [{ url: "/admin" }] });
});

test("the application's own routes get their URLs as they were sent, and cannot be gone round", async () => {
  const get = await serve({}, "", (app) => {
    app.get("/files/:name", async ({ params }) => (params as { name: string }).name);
    app.get("/health", async () => "the application's");
  });
  expect(await get("/files/..%2fadmin")).toMatchObject({ body: "../admin", seen: [{ url: "/files/..%2fadmin" }] });
  expect(await get("/%68ealth")).toMatchObject({ body: "the application's", seen: [{ url: "/%68ealth" }] });
  expect((await get("//health")).body).toBe("the application's");
});

test("the hooks see the host of an absolute target", async () => {
  const hosts: string[] = [];
  const get = await serve({}, "", (app) => app.addHook("onRequest", async ({ host }) => void hosts.push(host)));
  expect([(await get("http://inner.test/admin")).status, hosts]).toEqual([200, ["inner.test"]]);
});

test("a spelling cannot lead from one site into another's locations", async () => {
  const get = await serve({}, "", (app) => {
    app.register(async (guarded) => {
      guarded.addHook("onRequest", async (_, reply) => reply.code(401).send());
      await guarded.register(resty, { prefix: "/inner", locations: { "/": "ngx.print('secret')" } });
    });
  });
  expect((await get("/x/../inner/a")).status).toBe(401);
  expect(await get("/inner/../admin")).toMatchObject({ status: 200, seen: [{ url: "/admin", route: "/admin*" }] });
});
