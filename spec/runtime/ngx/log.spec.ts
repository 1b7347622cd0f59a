import { expect, test } from "vitest";
import { LogLevel, standardErrorLog } from "../../../runtime/request/log.js";
import { luaRuntime } from "../../support/lua.js";

test("the default log shows a warning whose arguments nginx would never have looked at", async () => {
  let written = "";
  const { run } = luaRuntime({ log: { ...standardErrorLog(), write: (_, message) => (written += message) } });
  const source = `
    local failing = setmetatable({}, { __tostring = function() error("broken") end })
    ngx.log(ngx.WARN, "a ", {}, " ", function() end, " ", failing)
    ngx.print(select(2, pcall(ngx.log, ngx.ERR, {})))`;
  const output = await run(source);
  expect(written).toMatch(/^\[lua] test:3: a table: 0x\w+ function: 0x\w+ table: 0x\w+$/);
  expect(output).toContain("expected table to have __tostring metamethod");
});

test("a log that was asked for refuses such arguments at each level that it writes", async () => {
  const { run } = luaRuntime({ log: { level: LogLevel.Warn, write: () => {} } });
  expect(await run(`ngx.print((pcall(ngx.log, ngx.WARN, {})), " ", (pcall(ngx.log, ngx.INFO, {})))`)).toBe(
    "false true",
  );
});
