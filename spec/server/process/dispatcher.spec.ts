import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { Dispatcher } from "../../../server/process/dispatcher.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function dispatcherWith(count: number) {
  const dispatcher = new Dispatcher();
  const workers = Array.from({ length: count }, () => ({
    busySince: undefined as number | undefined,
    taken: [] as number[],
    accept(connection: number) {
      this.busySince = performance.now();
      this.taken.push(connection);
    },
    confirm() {
      this.busySince = undefined;
      dispatcher.dispatch();
    },
  }));
  for (const connection of [1, 2, 3, 4, 5]) dispatcher.add(connection);
  dispatcher.use(workers);
  return { workers, taken: () => workers.map((worker) => worker.taken) };
}

it("dispatches strictly in turn, though one worker confirms sooner", () => {
  const { workers, taken } = dispatcherWith(2);
  workers[1].confirm();
  expect(taken()).toEqual([[1], [2]]);
  workers[0].confirm();
  expect(taken()).toEqual([
    [1, 3],
    [2, 4],
  ]);
});

it("passes over a worker that does not confirm", () => {
  const { workers, taken } = dispatcherWith(2);
  workers[1].confirm();
  vi.runAllTimers();
  workers[1].confirm();
  workers[1].confirm();
  expect(taken()).toEqual([[1], [2, 3, 4, 5]]);
});
