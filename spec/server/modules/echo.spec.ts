// What the nginx of spec/cases cannot confirm: guards of ours, and what later versions of the modules added.

import { expect, test } from "vitest";
import { FakeClock } from "../../../runtime/scheduler/fake-clock.js";
import { MAX_OPEN_SUBREQUESTS } from "../../../server/modules/echo/subrequests.js";
import { folderWith } from "../../support/folder.js";
import { dial, serveSite } from "../../support/site.js";

const serveConfig = (server: string, options?) =>
  serveSite(
    () => ({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": `server { ${server} }` }) }),
    options,
  );

test("a capture gets the output of the subrequests that it includes", async () => {
  const { ask } = await serveConfig(`
    location /slow { echo_sleep 0.01; echo slow; }
    location /outer { echo_location_async /slow; echo outer; }
    location /main { content_by_lua_block { ngx.print(ngx.location.capture("/outer").body:upper()) } }`);
  expect((await ask("GET /main")).body).toBe("SLOW\nOUTER\n");
});

test("subrequests run side by side", async () => {
  const { ask } = await serveConfig(`
    location /waits { content_by_lua_block { repeat ngx.sleep(0.001) until package.loaded.flag ngx.say("waited") } }
    location /sets { content_by_lua_block { package.loaded.flag = true ngx.say("set") } }
    location /both { echo_location_async /waits; echo_location_async /sets; }`);
  expect((await ask("GET /both")).body).toBe("waited\nset\n");
});

test("echo_reset_timer starts the count again", async () => {
  const clock = new FakeClock();
  const commands = "echo_sleep 5; echo $echo_timer_elapsed; echo_reset_timer; echo_sleep 2; echo $echo_timer_elapsed;";
  const { ask } = await serveConfig(`location / { ${commands} }`, { runtime: { clock } });
  const answer = ask("GET /");
  await expect.poll(() => clock.pending).toBe(1);
  clock.advance(7000);
  expect((await answer).body).toBe("5.000\n2.000\n");
});

test("subrequests that multiply are stopped at the limit", async () => {
  const { ask, log } = await serveConfig("location / { echo_location_async /; echo_location_async /; }");
  expect((await ask("GET /")).status).toBe(0);
  expect(log.join()).toContain(`more than ${MAX_OPEN_SUBREQUESTS} subrequests at once`);
});

test("a subrequest's method cannot hold a space, and its file cannot leave the folder", async () => {
  const { ask, log } = await serveConfig(`
    location /method { echo_subrequest $http_m /sub; }
    location /file { echo_subrequest POST /sub -f html/$arg_f; }`);
  expect((await ask("GET /method\nM: GET /other")).status).toBe(0);
  expect((await ask("GET /file?f=../secret")).status).toBe(0);
  expect(log.join()).toMatch(/invalid method for echo_subrequest.*leaves its root/);
});

test("when the client leaves, the subrequests under way are stopped", async () => {
  const { port, application } = await serveConfig(`
    location /long { content_by_lua_block { ngx.sleep(1000) } }
    location /main { echo_location_async /ticks; echo_location_async /long; }
    location /ticks { content_by_lua_block { while ngx.say("tick") do ngx.flush() ngx.sleep(0.005) end } }`);
  const client = dial(port);
  client.send("GET /main HTTP/1.1\r\nHost: a\r\n\r\n");
  await client.sees("tick");
  client.socket.resetAndDestroy();
  await expect.poll(() => application.worker.runtime.census.threads, { timeout: 10_000 }).toBe(0);
});

test("echo_duplicate sends more than memory could hold", async () => {
  const { port } = await serveConfig("location / { echo_duplicate 1_000_000_000_000 ab; }");
  const client = dial(port);
  client.send("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  await client.sees("ababab");
});

test("more_set_headers -a adds a line, but not to a header that nginx knows", async () => {
  const { ask } = await serveConfig(`location / { more_set_headers "A: 1"; more_set_headers -a "A: 2"; return 200; }`);
  expect((await ask("GET /")).headers.a).toBe("1 | 2");
  await expect(serveConfig(`more_set_headers -a "Server: x";`)).rejects.toThrow(
    'can not append builtin headers "Server"',
  );
  await expect(serveConfig(`more_clear_headers -a A;`)).rejects.toThrow('invalid option name: "-a"');
});
