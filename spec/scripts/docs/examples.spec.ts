// Runs the examples of the README and docs/, each page in a folder where the built package is installed.
//   A block whose first line is a comment that names a file is saved as that file.
//   A `console` block is a session: each command must succeed, and print what follows it.
//   Any other Lua is a script, and must print what its `-->` comments say.
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildSync } from "esbuild";
import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { RUN_LUA, runCommand, startProgram, startServer } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";
import { freePort, startRedis } from "../../support/redis.js";
import { PAGES, read, ROOT } from "./pages.js";

const FILE_NAME = /^(?:--|\/\/|#) (\S+\.(?:lua|mjs|conf))\n/;

const blocksOf = (page: string) =>
  [...read(page).matchAll(/^```(lua|js|nginx|console)\n(.*?)^```$/gms)].map(([, language, text]) => ({
    language,
    text,
  }));

function installedFolder() {
  const folder = folderWith();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/fengari-resty"));
  symlinkSync(join(ROOT, "node_modules/fastify"), join(folder, "node_modules/fastify"));
  return folder;
}

async function redisPort(isCluster: boolean) {
  const redis = await startRedis(
    ...(isCluster ? ["--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`] : []),
  );
  onTestFinished(() => redis.stop());
  if (isCluster) {
    const client = await createClient({ RESP: 2, socket: { host: redis.host, port: redis.port } }).connect();
    await client.sendCommand(["cluster", "addslotsrange", "0", "16383"]);
    while (!(await client.sendCommand<string>(["cluster", "info"])).includes("cluster_state:ok")) await sleep(100);
    client.destroy();
  }
  return `${redis.port}`;
}

async function runScript(source: string, cwd: string) {
  const [port] = /\b(6379|7001)\b/.exec(source) ?? [];
  const input = port ? source.replace(port, await redisPort(port === "7001")) : source;
  const stdout = [...source.matchAll(/--> (.*\n)/g)].map(([, line]) => line).join("");
  expect(await runCommand(["-"], { cwd, input })).toEqual({ status: 0, stdout, stderr: "" });
}

async function runSession(session: string, cwd: string) {
  const env = { NODE: process.execPath, RUN_LUA };
  const prelude = `node() { "$NODE" "$@"; }; run-lua() { node "$RUN_LUA" "$@"; };`;
  let server;
  for (const [, command, expected] of session.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
    const served = /^run-lua serve (.*) &$/.exec(command)?.[1];
    const path = /^curl http:\/\/127\.0\.0\.1:8080(\S+)$/.exec(command)?.[1];
    if (served) server = await startServer(served.replace("--port 8080", "--port 0").split(" "), { cwd });
    else if (path) expect(await server.text(path)).toBe(expected);
    else {
      const { status, stdout, stderr } = await startProgram("bash", ["-c", prelude + command], { cwd, env }).ended;
      expect({ status, stderr }, command).toEqual({ status: 0, stderr: "" });
      // A line of three dots stands for any output.
      expect(stdout, command).toEqual(expected === "...\n" ? expect.any(String) : expected);
    }
  }
}

test.each(PAGES.filter((page) => blocksOf(page).length > 0))("the examples in %s", async (page) => {
  const folder = installedFolder();
  const blocks = blocksOf(page);
  for (const { language, text } of blocks) {
    const name = FILE_NAME.exec(text)?.[1];
    if (name) writeFiles(folder, { [name]: text });
    else if (language === "console") await runSession(text, folder);
    else if (language === "lua") await runScript(text, folder);
    else expect.fail(`this example names no file, so nothing runs it:\n${text}`);
  }
  expect(blocks.at(-1).text, "no command runs the page's last file").not.toMatch(FILE_NAME);
});

test("the TypeScript examples import only what exists", () => {
  const examples = PAGES.flatMap((page) => [...read(page).matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```$/gms)]);
  expect(examples).not.toEqual([]);
  for (const [, file, contents] of examples) {
    const stdin = { contents, resolveDir: join(ROOT, dirname(file)), loader: "ts" as const };
    const { warnings } = buildSync({ stdin, bundle: true, packages: "external", format: "esm", write: false });
    expect(warnings, file).toEqual([]);
  }
});
