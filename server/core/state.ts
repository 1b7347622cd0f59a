// Where a module keeps what it has to remember.

import type { Exchange } from "./exchange.js";
import type { Worker } from "./worker.js";

let slotCount = 0;
const endingAtRedirect: number[] = [];

/** A module's own place on each exchange. It takes no memory until it is set. */
export class Slot<Value> {
  private readonly index = slotCount++;

  /** With `endsAtRedirect`, an internal redirect empties it, as it does a module's context in nginx. */
  constructor({ endsAtRedirect = false } = {}) {
    if (endsAtRedirect) endingAtRedirect.push(this.index);
  }

  get(exchange: Exchange): Value | undefined {
    return exchange.slots?.[this.index] as Value | undefined;
  }

  set<Given extends Value | undefined>(exchange: Exchange, value: Given): Given {
    exchange.slots ??= new Array<unknown>(slotCount);
    exchange.slots[this.index] = value;
    return value;
  }
}

export function emptySlotsAtRedirect({ slots }: Exchange): void {
  if (slots) for (const index of endingAtRedirect) slots[index] = undefined;
}

/** Something that each worker has its own of, made on first use. */
export function perWorker<Value extends object>(create: (worker: Worker) => Value): (worker: Worker) => Value {
  const values = new WeakMap<Worker, Value>();
  return (worker) => {
    let value = values.get(worker);
    if (value === undefined) values.set(worker, (value = create(worker)));
    return value;
  };
}

const internedValues = perWorker(() => new Map<string, object>());

/** One object for all equal values, so that what is cached for it serves every block that says the same. */
export function interned<Value extends object>(worker: Worker, value: Value): Value {
  const values = internedValues(worker);
  const key = JSON.stringify(value);
  if (!values.has(key)) values.set(key, value);
  return values.get(key) as Value;
}
