import type { Connection, WorkerHandle } from "./worker-handle.js";

/** How long the others wait for a worker that is slow to take its turn. */
const BUSY_TIMEOUT_MS = 100;

/** Hands connections to the workers in turn, passing over one that is stuck. They wait here while there is none. */
export class Dispatcher {
  private readonly waiting: Connection[] = [];
  private workers: readonly WorkerHandle[] = [];
  private turn = 0;
  private timer: NodeJS.Timeout | undefined;
  private onEmpty: (() => void) | undefined;

  use(workers: readonly WorkerHandle[]): void {
    this.workers = workers;
    this.dispatch();
  }

  add(connection: Connection): void {
    this.waiting.push(connection);
    this.dispatch();
  }

  dispatch(): void {
    clearTimeout(this.timer);
    while (this.waiting.length > 0) {
      const worker = this.nextWorker();
      if (!worker) return;
      worker.accept(this.waiting.shift()!);
    }
    this.onEmpty?.();
  }

  whenEmpty(): Promise<void> {
    return new Promise((resolve) => {
      this.onEmpty = resolve;
      this.dispatch();
    });
  }

  dropWaiting(): void {
    for (const { socket } of this.waiting.splice(0)) socket.destroy();
    this.dispatch();
  }

  private nextWorker(): WorkerHandle | undefined {
    const { workers } = this;
    for (let passed = 0; passed < workers.length; passed++) {
      const at = (this.turn + passed) % workers.length;
      const { busySince } = workers[at];
      if (busySince === undefined) {
        this.turn = at + 1;
        return workers[at];
      }
      const timeLeft = busySince + BUSY_TIMEOUT_MS - performance.now();
      if (timeLeft <= 0) continue;
      this.timer = setTimeout(() => this.dispatch(), timeLeft);
      break;
    }
    return undefined;
  }
}
