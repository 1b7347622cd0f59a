import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { MessageChannel, Worker } from "node:worker_threads";
import { resolveFile } from "../../../runtime/packages.js";
import { describeSystemError } from "../../../runtime/stdlib/system-error.js";
import { startSampling } from "../../../runtime/vm/index.js";
import { CommandError, usageError } from "../command-error.js";
import { type CollectorData, Order, Outcome } from "./collector-data.js";

/** Only a collector that has died takes this many milliseconds to write. */
const WRITE_TIMEOUT = 60_000;

/** Profiles all the Lua of this process from now on, and writes the result when the process ends. */
export async function startProfile(name: string, handlesSignals: boolean): Promise<void> {
  checkWritable(name);
  const { port1, port2 } = new MessageChannel();
  const clock = new Float64Array(new SharedArrayBuffer(8));
  const order = new Int32Array(new SharedArrayBuffer(4));
  const outcome = new Int32Array(new SharedArrayBuffer(4));
  await startCollector({ name, path: resolve(name), link: { port: port1, clock }, handlesSignals, order, outcome });
  startSampling({ port: port2, clock });

  process.on("exit", (status) => {
    Atomics.store(order, 0, Order.Finish);
    Atomics.wait(outcome, 0, Outcome.Pending, WRITE_TIMEOUT);
    if (outcome[0] !== Outcome.Written && status === 0) process.exitCode = 1;
  });
  if (!handlesSignals) return;
  // A server that is stuck as it stops ends by SIGKILL, with no exit event.
  for (const signal of ["SIGINT", "SIGTERM", "SIGQUIT"]) process.on(signal, () => Atomics.store(order, 0, Order.Save));
}

/** It leaves the file as it is, so that a run which fails to start costs no earlier profile. */
function checkWritable(name: string): void {
  if (name === "") throw usageError("--profile needs the name of a file");
  // The likely mistake is `run-lua --profile script.lua`.
  if (/\.(lua|conf)$/.test(name))
    throw usageError(`--profile would overwrite ${name}: name the file to write after it`);
  const refusal = (reason: string) => new CommandError(`cannot write the profile to ${name}: ${reason}`);
  let isFolder: boolean;
  try {
    const existing = statSync(name, { throwIfNoEntry: false });
    accessSync(existing ? name : `${dirname(name)}/`, constants.W_OK);
    isFolder = existing ? existing.isDirectory() : name.endsWith("/");
  } catch (error) {
    throw refusal(describeSystemError(error));
  }
  if (isFolder) throw refusal("Is a directory");
}

async function startCollector(workerData: CollectorData): Promise<void> {
  try {
    // With streams of its own, the thread leaves the process's standard streams as they are.
    const options = { workerData, transferList: [workerData.link.port], stdout: true, stderr: true };
    const collector = new Worker(resolveFile("#profile-thread"), options);
    await once(collector, "message");
    collector.unref();
  } catch (error) {
    throw new CommandError(`--profile cannot start its thread: ${(error as Error).message}`);
  }
}
