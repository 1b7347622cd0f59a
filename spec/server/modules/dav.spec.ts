import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

async function serve() {
  const prefix = folderWith({ "files/tree/a": "a" });
  const config = (port: number) => `server { listen 127.0.0.1:${port};
    location /dav/ { alias ${prefix}/files/; dav_methods PUT COPY MOVE; create_full_put_path on; dav_access group:rw all:r; } }`;
  const { ask } = await serveSite((port) => ({
    config: "nginx.conf",
    configPrefix: folderWith({ "nginx.conf": config(port) }),
  }));
  return { ask, prefix, listing: () => readdirSync(prefix, { recursive: true }).sort() };
}

test.each([
  ["MOVE /dav/tree/", "/dav/tree/", 403],
  ["COPY /dav/tree/", "/dav/./tree//inner/", 403],
  ["MOVE /dav/tree/", "/dav/", 403],
  ["COPY /dav/tree/a", "/else/b", 400],
])("%s to %s is refused, and changes nothing", async (request, destination, status) => {
  const { ask, listing } = await serve();
  expect((await ask(`${request}\nDestination: ${destination}`)).status).toBe(status);
  expect(listing()).toEqual(["files", "files/tree", "files/tree/a"]);
});

test("dav_access gives the modes, whatever the umask", async () => {
  const { ask, prefix } = await serve();
  await ask("PUT /dav/new/b\n\nb");
  expect(["new", "new/b"].map((name) => statSync(join(prefix, "files", name)).mode & 0o777)).toEqual([0o775, 0o664]);
});
