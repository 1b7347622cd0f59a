import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { spawn } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { runCommand, startCommand } from "../../../support/command.js";
import { folderWith } from "../../../support/folder.js";
import { debug, debugScript, Editor, lines, openEditor } from "./editor.js";

function isRunning(pid: number) {
  try {
    process.kill(pid, 0);
    // With no parent left to collect it, a process that has ended may stay listed.
    return !existsSync("/proc/self") || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}

test("a script gets its arguments, folder and environment, and all its output becomes events", async () => {
  const editor = await debug(
    {
      "sub/main.lua": lines(
        "print(arg[1], arg[2], os.getenv('GREETING'), os.getenv('HOME'), io.read(), io.open('main.lua') ~= nil)",
        "io.write('Content-Length: 2\\r\\n\\r\\n{}é')",
        "os.execute('echo child')",
        "ngx.log(ngx.ERR, 'logged')",
        "os.exit(3)",
      ),
    },
    { program: "sub/main.lua", args: ["a b", "-e"], env: { GREETING: "hi", HOME: null }, console: "x", __sessionId: 1 },
  );
  expect(await editor.exited()).toBe(3);
  expect(editor.output).toEqual({
    stdout: "a b\t-e\thi\tnil\tnil\tfalse\nContent-Length: 2\r\n\r\n{}échild\n",
    stderr: expect.stringContaining("logged"),
    console: 'The setting "console" is not supported.\n',
  });
  await editor.disconnectRequest();
  expect(await editor.adapterEnded).toEqual([0, null]);
});

test("output comes before the stop that follows it, and none of a flood is lost", async () => {
  const editor = await debugScript(lines("print('before')", "for i = 1, 3000 do print(('x'):rep(999)) end"), [2]);
  await editor.stopped();
  expect(editor.output.stdout).toBe("before\n");
  await editor.breakAt("main.lua");
  await editor.finish();
  expect(editor.output.stdout.length).toBe(7 + 3_000_000);
});

test("wrong launch arguments, and requests that are not supported, are refused by name", async () => {
  const editor = openEditor({ "main.lua": "" });
  await editor.initializeRequest();
  const cwd = editor.folder;
  for (const [configuration, problem] of [
    [{}, 'give "program" for a script, or "args" that begin with "serve" or "test"'],
    [{ args: ["check", "."] }, 'give "program"'],
    [{ program: "gone.lua", cwd }, `the program ${cwd}/gone.lua is not a file`],
    [{ program: "main.lua/x", cwd }, `the program ${cwd}/main.lua/x is not a file`],
    [{ program: "main.lua", cwd: `${cwd}/gone` }, `the cwd ${cwd}/gone is not a folder`],
    [{ program: 1 }, '"program" must be a string, not 1'],
    [{ args: "serve ." }, '"args" must be a list of strings, not "serve ."'],
    [{ args: ["test"], env: { A: 1 } }, '"env" must be an object whose values are strings or null, not {"A":1}'],
    [{ args: ["test"], stopOnEntry: "yes" }, '"stopOnEntry" must be true or false'],
  ] as const) {
    await expect(editor.launchRequest(configuration as object)).rejects.toThrow(`cannot launch: ${problem}`);
  }
  await expect(editor.attachRequest({})).rejects.toThrow('the request "attach" is not supported');
  await expect(editor.nextRequest({ threadId: 1 })).rejects.toThrow("no program has been started");
  await expect(editor.setExceptionBreakpointsRequest({ filters: ["some"] })).rejects.toThrow('not "some"');

  await editor.configurationDoneRequest();
  await editor.launchRequest({ args: ["serve", "--nope"], cwd } as object);
  expect(await editor.exited()).toBe(2);
  expect(editor.output.stderr).toContain("unknown option --nope");
  await expect(editor.launchRequest({ args: ["test"] } as object)).rejects.toThrow("has its program already");
});

test("noDebug runs past breakpoints and errors", async () => {
  const editor = await debug({ "main.lua": "error('x')" }, { program: "main.lua", noDebug: true }, { "main.lua": [1] });
  expect(await editor.exited()).toBe(1);
});

test("an editor may count lines from 0, and send its breakpoints before the launch", async () => {
  const editor = openEditor({ "main.lua": lines("", "local a = 1", "local b = 2") });
  await editor.initializeRequest({ adapterID: "run-lua", linesStartAt1: false, columnsStartAt1: false });
  expect(await editor.breakAt("main.lua", 0)).toMatchObject([{ verified: true, line: 1 }]);
  await editor.configurationDoneRequest();
  await editor.launchRequest({ program: join(editor.folder, "main.lua") } as object);
  expect(await editor.stopped()).toBe("breakpoint main.lua:1");
  expect(editor.frames[0].column).toBe(0);
});

const PIDS = "os.execute('sleep 100 & echo pids $PPID $!')";

test.each([
  ["disconnects from a stopped program", "io.open('ran', 'w')", [2], (editor) => editor.disconnectRequest()],
  ["closes its pipe to a busy program", "while true do end", [], (editor) => editor.adapter.stdin.end()],
  ["kills the adapter of a stopped program", "io.open('ran', 'w')", [2], (editor) => editor.adapter.kill("SIGKILL")],
  ["kills the adapter of a blocked program", "os.execute('sleep 100')", [], (editor) => editor.adapter.kill("SIGKILL")],
] as [string, string, number[], (editor: ReturnType<typeof openEditor>) => unknown][])(
  "no process is left, and no further line runs, when the editor %s",
  async (_, code, breakpoints, leave) => {
    const editor = await debugScript(lines(PIDS, code), breakpoints);
    const pids = (await editor.printed(/pids (\d+) (\d+)\n/)).slice(1).map(Number);
    if (breakpoints.length > 0) await editor.stopped();
    expect(pids.filter(isRunning)).toEqual(pids);
    await leave(editor);
    await editor.adapterEnded;
    await expect.poll(() => pids.filter(isRunning), { timeout: 20_000 }).toEqual([]);
    expect(existsSync(join(editor.folder, "ran"))).toBe(false);
  },
);

test("on a port it serves one editor after another, but no HTTP client", async () => {
  const folder = folderWith({ "main.lua": lines(PIDS, "return") });
  const port = Number((await startCommand(["debug", "--port", "0"]).printed(/Listening on 127.0.0.1:(\d+)\n/))[1]);
  const request = { seq: 1, type: "request", command: "initialize", arguments: {} };
  await expect(
    fetch(`http://127.0.0.1:${port}/`, { method: "POST", body: JSON.stringify(request) }),
  ).rejects.toMatchObject({
    cause: { code: expect.stringMatching(/UND_ERR_SOCKET|ECONNRESET/) },
  });
  for (const leave of ["destroy", "end"] as const) {
    const socket = connect(port, "127.0.0.1");
    const editor = new Editor(folder, socket, socket);
    await editor.begin({ program: "main.lua" }, { "main.lua": [2] });
    expect(await editor.stopped()).toBe("breakpoint main.lua:2");
    const pid = Number((await editor.printed(/pids (\d+) /))[1]);
    socket[leave]();
    await expect.poll(() => isRunning(pid), { timeout: 20_000 }).toBe(false);
  }
  expect(await runCommand(["debug", "--port", `${port}`])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("EADDRINUSE"),
  });
});

test("the extension for VS Code names a command that is the adapter", async () => {
  const cwd = folderWith();
  expect((await runCommand(["debug", "--vscode", "debug.vsix"], { cwd })).status).toBe(0);
  // The zip holds its files uncompressed.
  const [manifest] = /\{\n {2}"name"[^]*?\n\}/.exec(readFileSync(`${cwd}/debug.vsix`, "utf8"))!;
  const [{ runtime, program, args }] = JSON.parse(manifest).contributes.debuggers;
  const adapter = spawn(runtime, [program, ...args]);
  onTestFinished(async () => void (adapter.stdin.end() && (await once(adapter, "exit"))));
  const { body } = await new Editor(cwd, adapter.stdout, adapter.stdin).initializeRequest();
  expect(body).toMatchObject({ supportsConfigurationDoneRequest: true });
  expect((await runCommand(["debug", "--vscode", "package.json"], { cwd })).stderr).toContain("ends in .vsix");
  expect((await runCommand(["debug", "--vscode", "gone/debug.vsix"], { cwd })).stderr).toContain("cannot write gone/");
});
