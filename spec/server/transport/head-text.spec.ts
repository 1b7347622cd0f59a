import { IncomingMessage, ServerResponse } from "node:http";
import { Socket } from "node:net";
import fc from "fast-check";
import { expect, test } from "vitest";
import { headText } from "../../../server/transport/http1/head-text.js";

function attempt(write: () => string) {
  try {
    return write();
  } catch (error) {
    return error.code;
  }
}

function nodesText(status: number, reason: string, lines: string[]) {
  const response = new ServerResponse(new IncomingMessage(new Socket()));
  response.sendDate = false;
  return response.writeHead(status, reason, lines)._header;
}

test("a head is written or refused as by Node, whatever heads came before it", () => {
  const rarely = (usual: string[], odd: string[]) =>
    fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 40 }, fc.constantFrom(...odd));
  const name = rarely(["A", "a", "B", "200"], ["", "A B", "A:", "\xe9"]);
  const value = rarely(["OK", "1", "caf\xe9", "a\tb"], ["a\r\nB: 1", "a\nb", "\0", "\x7f"]);
  const fields = fc.array(fc.tuple(name, value), { maxLength: 20, size: "max" });
  const property = fc.property(fc.constantFrom(200, 404), value, fields, (status, reason, pairs) => {
    const lines = [...pairs.flat(), "Content-Length", "0", "Connection", "close"];
    expect(attempt(() => headText(status, reason, lines))).toBe(attempt(() => nodesText(status, reason, lines)));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
