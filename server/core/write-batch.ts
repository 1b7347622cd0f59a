// A write wakes whoever reads it, which costs more than all else in a small message. Messages that are ready in one
// turn of the event loop therefore leave together at its end, and a reader with many connections is woken once.

export interface DeferredWrite {
  writeDeferred(): void;
}

let batch: DeferredWrite[] = [];

export function deferWrite(write: DeferredWrite): void {
  if (batch.push(write) === 1) setImmediate(writeBatch);
}

function writeBatch(): void {
  const writes = batch;
  batch = [];
  for (const write of writes) write.writeDeferred();
}
