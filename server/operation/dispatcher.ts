import type { Connection, Worker } from "./worker.js";

/** How long the others wait for a worker that is slow to take its turn. */
const PATIENCE_MS = 100;

/** Deals connections to the workers in turn, passing over one that is stuck. They wait here while there is none. */
export class Dispatcher {
  private readonly waiting: Connection[] = [];
  private workers: readonly Worker[] = [];
  private turn = 0;
  private timer: NodeJS.Timeout | undefined;
  private onEmpty: (() => void) | undefined;

  use(workers: readonly Worker[]): void {
    this.workers = workers;
    this.deal();
  }

  add(connection: Connection): void {
    this.waiting.push(connection);
    this.deal();
  }

  deal(): void {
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
      this.deal();
    });
  }

  dropWaiting(): void {
    for (const { socket } of this.waiting.splice(0)) socket.destroy();
    this.deal();
  }

  private nextWorker(): Worker | undefined {
    const { workers } = this;
    for (let passed = 0; passed < workers.length; passed++) {
      const at = (this.turn + passed) % workers.length;
      const { busySince } = workers[at];
      if (busySince === undefined) {
        this.turn = at + 1;
        return workers[at];
      }
      const patienceLeft = busySince + PATIENCE_MS - performance.now();
      if (patienceLeft <= 0) continue;
      this.timer = setTimeout(() => this.deal(), patienceLeft);
      break;
    }
    return undefined;
  }
}
