import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { RUN_LUA, startCommand, startProgram } from "../../support/command.js";
import { folderWith, writeFiles } from "../../support/folder.js";

test("time for which the process is stopped does not count", async () => {
  const cwd = folderWith();
  const source = `
    local began = os.clock()
    repeat until os.clock() - began > 0.05
    print("running") io.flush()
    repeat until io.open("continued")
    for _ = 1, 1e5 do end
    print("done")`;
  const { child, printed, ended } = startCommand(["--max-cpu", "2000", "-e", source], { cwd });
  await printed(/running/);
  child.kill("SIGSTOP");
  await sleep(2200);
  writeFiles(cwd, { continued: "" });
  child.kill("SIGCONT");
  expect(await ended).toMatchObject({ status: 0, stdout: "running\ndone\n" });
});

/** Runs the Lua on a worker thread while the main thread spins, and gives its result or its error. */
async function besideBusyThread(source, maxCpu) {
  const worker = `
    const { workerData: { done, entry, source, maxCpu } } = require("node:worker_threads");
    import(entry)
      .then(({ Lua }) => new Lua({ limits: { maxCpu } }).run(source))
      .then(String, (error) => error.message)
      .then((text) => { require("node:fs").writeSync(1, text); Atomics.store(done, 0, 1); });`;
  const data = { entry: RUN_LUA.replace("run-lua.js", "runtime.js"), source, maxCpu };
  const main = `
    const done = new Int32Array(new SharedArrayBuffer(4));
    const workerData = { done, ...${JSON.stringify(data)} };
    const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(worker)}, { eval: true, workerData });
    worker.on("online", () => { while (Atomics.load(done, 0) === 0); });`;
  return (await startProgram(process.execPath, ["-e", main]).ended).stdout;
}

const hasThreadClock = process.platform === "linux" || "threadCpuUsage" in process;

test.runIf(hasThreadClock)("other threads' time counts neither against a worker nor in its os.clock", async () => {
  const source = `
    local began = os.clock()
    for _ = 1, 3 do for _ = 1, 1e5 do end os.execute("sleep 1") end
    for _ = 1, 1e5 do end
    return os.clock() - began < 0.25`;
  expect(await besideBusyThread(source, 250)).toBe("true");
});

test("an endless loop on a worker thread is stopped while another thread is busy", async () => {
  expect(await besideBusyThread("while true do end", 100)).toContain("max-cpu exceeded");
});
