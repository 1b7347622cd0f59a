import { expect, it } from "vitest";
import { serveConfig } from "./site.js";

// koffi makes an object for each struct that C returns, and Node aborts if the thread is terminated meanwhile.
const server = `location /busy { content_by_lua_block {
  local ffi = require "ffi"
  ffi.cdef "typedef struct { long quot, rem; } ldiv_t; ldiv_t ldiv(long, long); int absent(void);"
  ngx.log(ngx.WARN, "busy")
  while true do ffi.C.ldiv(7, 2) pcall(function() return ffi.C.absent end) end } }`;

it("stops workers that are busy in ffi, and the process lives on", async () => {
  const site = await serveConfig({ server }, ["--workers", "1", "--shutdown-timeout", "0", "--max-cpu", "0"]);
  for (let round = 1; round <= 2; round++) {
    const cutOff = expect(site.text("/busy")).rejects.toThrow();
    await site.printed(/: busy/, round);
    await site.reload({ server });
    await cutOff;
  }
  expect(await site.text("/count")).toBe("1");
}, 90_000);
