import { once } from "node:events";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startServer } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";
import { freePort } from "../../support/redis.js";
import { answerOf, askHttp2, certificate, openSession, TLS_FILES, visit } from "../../support/tls.js";

async function start(workers: number, directives = "") {
  const port = await freePort();
  const folder = folderWith({
    ...TLS_FILES,
    "own.pem": TLS_FILES["curve.pem"],
    "nginx.conf": `worker_processes ${workers}; events {} http { access_log off;
      server { listen 127.0.0.1:${port} ssl http2; ${certificate("own.pem")} ${directives}
        location / { content_by_lua_block { ngx.print(ngx.worker.id()) } }
        location /last { content_by_lua_block {
          ngx.print("begun ") ngx.flush() repeat ngx.sleep(0.01) until ngx.worker.exiting() ngx.print("ended") } } } }`,
  });
  return { ...(await startServer(["-c", join(folder, "nginx.conf")])), port, folder };
}

test.each(["", "ssl_session_tickets off; ssl_session_cache shared:sessions:1m;"])(
  "with %j, every worker resumes a session, and serves HTTP/2",
  async (directives) => {
    const { port, url } = await start(2, directives);
    const { session } = await visit(port);
    const seen = new Set<string>();
    const visitBoth = async () => {
      const { body, isResumed } = await visit(port, { session });
      seen.add(`${body} ${isResumed}`);
      return [...seen].sort();
    };
    await expect.poll(visitBoth, { timeout: 20_000 }).toEqual(["0 true", "1 true"]);
    const served = new Set<string>();
    await expect
      .poll(async () => served.add((await askHttp2(openSession(url))).body).size, { timeout: 20_000 })
      .toBe(2);
  },
);

test.each([1, 2])(
  "with %d workers, a reload finishes an open stream, and reads the certificate again",
  async (workers) => {
    const { port, url, folder, child } = await start(workers);
    const session = openSession(url);
    const stream = session.request({ ":path": "/last" });
    const answer = answerOf(stream);
    await once(stream, "response");
    const goaway = once(session, "goaway");
    writeFiles(folder, { "own.pem": TLS_FILES["rsa.pem"] });
    child.kill("SIGHUP");
    expect(await answer).toMatchObject({ body: "begun ended", reset: 0 });
    expect((await goaway)[0]).toBe(0);
    expect((await visit(port)).name).toBe("rsa.test");
  },
);
