import { createServer } from "node:http";
import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { listen } from "../../support/peers.js";
import { serveSite } from "../../support/site.js";

const HEALTHCHECK = `require("resty.upstream.healthcheck")`;
const SLOWLY = { timeout: 15_000 };

async function backend(name: string) {
  const state = { health: 200 };
  const server = createServer((request, response) =>
    response.writeHead(request.url === "/health" ? state.health : 200).end(name),
  );
  return Object.assign(state, { address: `127.0.0.1:${(await listen(server)).port}` });
}

async function serve(servers: string, options: string) {
  const site = await serveSite((port) => {
    const config = `events {} http { access_log off; lua_shared_dict health 64k;
      upstream app { ${servers} }
      init_worker_by_lua_block {
        _G.problem = select(2, ${HEALTHCHECK}.spawn_checker { http_req = "GET /health HTTP/1.0\\r\\n\\r\\n", ${options} })
      }
      server { listen 127.0.0.1:${port};
        location / { proxy_pass http://app; }
        location /lua { content_by_lua_block { ngx.req.read_body() ngx.print(loadstring(ngx.req.get_body_data())()) } }
      } }`;
    return { config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": config }) };
  });
  return { ...site, lua: async (source: string) => (await site.ask(`POST /lua\n\n${source}`)).body };
}

const CHECKER = `shm = "health", upstream = "app", type = "http", interval = 20, timeout = 20000, concurrency = 2,
  fall = 2, rise = 3, valid_statuses = { 200 }`;

test("a peer that fails is taken out of use, and comes back", async () => {
  const [main, spare] = [await backend("main"), await backend("spare")];
  const { ask, lua, log } = await serve(`server ${main.address}; server ${spare.address} backup;`, CHECKER);
  const answer = async () => (await ask("GET /")).body;
  expect(await answer()).toBe("main");

  main.health = 503;
  await expect.poll(answer, SLOWLY).toBe("spare");
  expect(await lua(`return ${HEALTHCHECK}.status_page()`)).toBe(
    `Upstream app\n    Primary Peers\n        ${main.address} DOWN\n    Backup Peers\n        ${spare.address} UP\n`,
  );
  const metrics = await lua(`return ${HEALTHCHECK}.prometheus_status_page()`);
  expect(metrics).toContain(`info{name="app",endpoint="${main.address}",status="DOWN",role="PRIMARY"} 1\n`);
  expect(metrics).toContain(`info{name="app",status="UP"} 1\n`);

  main.health = 200;
  await expect.poll(answer, SLOWLY).toBe("main");
  expect(log.flatMap((line) => /healthcheck: ([^,]*)/.exec(line)?.[1] ?? [])).toEqual([
    `bad status code from ${main.address}: 503`,
    `bad status code from ${main.address}: 503`,
    `peer ${main.address} is turned down after 2 failure(s)`,
    `peer ${main.address} is turned up after 3 success(es)`,
  ]);
});

test("a worker whose turn it is not takes over the verdicts of the other", async () => {
  const main = await backend("main");
  const { lua } = await serve(`server ${main.address};`, CHECKER);
  await lua(
    `local dict = ngx.shared.health dict:set("l:app", true) dict:set("d:app:p0", true) dict:set("v:app", 1) return ""`,
  );
  await expect.poll(() => lua(`return ${HEALTHCHECK}.status_page()`), SLOWLY).toContain(" DOWN");
});

test.each([
  [`shm = "health", upstream = "app"`, '"type" option required'],
  [`type = "http", shm = "gone"`, 'shm "gone" not found'],
  [`type = "http", shm = "health", upstream = "gone"`, "failed to get primary peers: upstream not found"],
])("%s is refused", async (options, message) => {
  const { lua } = await serve(`server ${(await backend("main")).address};`, options);
  expect(await lua(`return { problem, "|", ${HEALTHCHECK}.status_page():match ".-\\n" }`)).toBe(
    `${message}|Upstream app (NO checkers)\n`,
  );
});
