const TIME_LIMIT = 30_000;

const THREAD = `
  const { names, port, done } = process.getBuiltinModule("node:worker_threads").workerData;
  const find = (name) => process.getBuiltinModule("node:dns/promises").lookup(name, { all: true }).catch(() => []);
  Promise.all(names.map(find)).then((found) => {
    port.postMessage(found);
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  });`;

/**
 * The system's addresses for each name, IPv4 first, for a caller that cannot wait. Node looks names up only
 * asynchronously, so another thread does that while this one blocks.
 */
export function lookUpBlocking(names: readonly string[]): string[][] {
  const { MessageChannel, receiveMessageOnPort, Worker } = process.getBuiltinModule("node:worker_threads");
  const { port1, port2: port } = new MessageChannel();
  const done = new Int32Array(new SharedArrayBuffer(4));
  new Worker(THREAD, { eval: true, execArgv: [], workerData: { names, port, done }, transferList: [port] }).unref();
  Atomics.wait(done, 0, 0, TIME_LIMIT);
  const found = (receiveMessageOnPort(port1)?.message ?? []) as { address: string; family: number }[][];
  port1.close();
  return found.map((list) => [...new Set(list.sort((a, b) => a.family - b.family).map(({ address }) => address))]);
}
