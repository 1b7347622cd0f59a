// Circular doubly linked lists in shared memory. A node begins with its two links; a list's head is a bare node.

import type { SharedMemory } from "./memory.js";

export const NEXT = 0;
export const PREVIOUS = 1;
export const LINK_WORDS = 2;

export function makeEmpty(memory: SharedMemory, head: number): void {
  memory.write(head + NEXT, head);
  memory.write(head + PREVIOUS, head);
}

export function linkAfter(memory: SharedMemory, previous: number, node: number): void {
  const next = memory.words[previous + NEXT];
  memory.write(node + NEXT, next);
  memory.write(node + PREVIOUS, previous);
  memory.write(next + PREVIOUS, node);
  memory.write(previous + NEXT, node);
}

export function unlink(memory: SharedMemory, node: number): void {
  const next = memory.words[node + NEXT];
  const previous = memory.words[node + PREVIOUS];
  memory.write(previous + NEXT, next);
  memory.write(next + PREVIOUS, previous);
}
