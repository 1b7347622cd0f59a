import { expect, it } from "vitest";
import { readableEntry } from "../../../server/process/logger.js";

it("indents a message's later lines, and keeps control characters from the terminal", () => {
  const entry = JSON.stringify({ level: 50, time: 0, reqId: "req-1", msg: "é\x1b[2J\r\n\tnext" });
  expect(readableEntry(entry).slice("00:00:00".length)).toBe(" [error] req-1: é\\x1b[2J\\x0d\n  \tnext\n");
});
