/** A class, because V8 would make a literal in its old generation, where a dead timer keeps a whole request alive. */
export class Timer {
  constructor(
    readonly deadline: number,
    /** Breaks ties, so that equal deadlines fire in the order of their arrival. */
    readonly serial: number,
    readonly callback: () => void,
    readonly background: boolean,
    /** Its place in the heap; -1 once it has left. */
    public position: number,
  ) {}
}

const precedes = (a: Timer, b: Timer): boolean =>
  a.deadline < b.deadline || (a.deadline === b.deadline && a.serial < b.serial);

/** A binary heap of timers, earliest first. */
export class TimerHeap {
  foreground = 0;
  nextSerial = 0;
  private readonly heap: Timer[] = [];

  get first(): Timer | undefined {
    return this.heap.length > 0 ? this.heap[0] : undefined;
  }

  add(deadline: number, callback: () => void, background: boolean): Timer {
    const timer = new Timer(deadline, this.nextSerial++, callback, background, this.heap.length);
    if (!background) this.foreground++;
    this.heap.push(timer);
    this.settle(timer, timer.position);
    return timer;
  }

  /** False when it had left already. */
  remove(timer: Timer): boolean {
    if (timer.position < 0) return false;
    if (!timer.background) this.foreground--;
    const last = this.heap.pop()!;
    if (last !== timer) this.settle(last, timer.position);
    timer.position = -1;
    return true;
  }

  /** Puts a timer where it belongs, starting from the vacant `position`. */
  private settle(timer: Timer, position: number): void {
    const { heap } = this;
    for (let parent = (position - 1) >> 1; position > 0 && precedes(timer, heap[parent]); parent = (parent - 1) >> 1) {
      this.place(heap[parent], position);
      position = parent;
    }
    for (let child = 2 * position + 1; child < heap.length; child = 2 * child + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (!precedes(heap[child], timer)) break;
      this.place(heap[child], position);
      position = child;
    }
    this.place(timer, position);
  }

  private place(timer: Timer, position: number): void {
    this.heap[position] = timer;
    timer.position = position;
  }
}
