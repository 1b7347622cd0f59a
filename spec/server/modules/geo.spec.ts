import { expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

const block = (index: number) => `${10 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`;

test.each([
  ["networks", "", (start: string) => `${start}.0/24`],
  ["ranges", "ranges;", (start: string) => `${start}.0-${start}.255`],
])("geo takes a list of 100,000 %s", async (_, option, entry) => {
  const list = Array.from({ length: 100_000 }, (_, index) => `${entry(block(index))} ${index};`).join("\n");
  const config = (port: number) =>
    `geo $args $v { ${option} include list; } server { listen 127.0.0.1:${port}; return 200 $v; }`;
  const { ask } = await serveSite((port) => ({
    config: "nginx.conf",
    configPrefix: folderWith({ list, "nginx.conf": config(port) }),
  }));
  for (const index of [0, 70_000, 99_999]) expect((await ask(`GET /?${block(index)}.7`)).body).toBe(`${index}`);
});
