import { describe, expect, test } from "vitest";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { NGX_ENTRIES } from "../../../runtime/ngx/catalogue.js";
import { CATALOGUE } from "../../../runtime/ngx/declarations.js";
import { callInPhase, runBodyFilter, runHeaderFilter, runSet } from "../../../runtime/request/immediate-phases.js";
import { ALL_PHASES } from "../../../runtime/request/phase.js";
import { errorOf, linesOf, luaSite } from "../../support/locations.js";

function inPhase(run, source, ...args) {
  const { runtime, load, log } = luaSite();
  return { result: run(runtime.detachedRequest(), load(source), ...args), log };
}

describe("the catalogue", () => {
  test("has each path once, with its syntax and summary", () => {
    const paths = CATALOGUE.map(({ path }) => path);
    expect(paths.filter((path, index) => paths.indexOf(path) !== index)).toEqual([]);
    expect(CATALOGUE.filter(({ syntax, summary }) => !syntax || !summary)).toEqual([]);
  });

  test("every entry refuses the phases that it does not declare", () => {
    const { runtime, load } = luaSite();
    const accepted = NGX_ENTRIES.flatMap(({ path, phases = ALL_PHASES }) => {
      const use = load(`local entry = ${path} return type(entry) == "table" and entry[1] or entry()`);
      const refuses = (phase) =>
        /API disabled|no request/.test(callInPhase(runtime.detachedRequest(), phase, use)?.message);
      return ALL_PHASES.filter((phase) => !phases.includes(phase) && !refuses(phase)).map(
        (phase) => `${path} ${phase}`,
      );
    });
    expect(accepted).toEqual([]);
  });

  test.each([
    ["log", "ngx.sleep(1)", "API disabled in the context of log_by_lua*"],
    ["timer", "ngx.say(1)", "API disabled in the context of ngx.timer"],
    ["timer", "ngx.status = 1", "API disabled in the current context"],
    ["init", "local _ = ngx.var.uri", "no request found"],
  ])("%s: %s", (phase, code, message) => {
    const { result } = inPhase((request, body) => callInPhase(request, phase, body), code);
    expect(result.message).toBe(`test:1: ${message}`);
  });

  test("ngx takes fields of the user's own", () => {
    expect(linesOf("ngx.mine = 1 ngx.say(ngx.mine, ngx.other, require('ngx') == ngx)")).toEqual(["1niltrue"]);
  });

  test.each(BUILT_IN_MODULES.filter(({ name, unsupported }) => unsupported && /^(ngx|jit)\./.test(name)))(
    "$name loads, and says by name that it is not supported",
    ({ name }) => {
      expect(errorOf(`local f = require("${name}").anything f()`)).toContain(`${name}.anything is not supported: `);
    },
  );

  test.each(["ssl.get_server_random"])("%s says by name that it is not supported", (name) => {
    const code = `local ssl = require "ngx.ssl" ${name}()`;
    expect(errorOf(code)).toContain(`${name} is not supported: `);
  });
});

describe("the phases that cannot wait", () => {
  test("set gets its arguments both ways, and gives a string", () => {
    expect(inPhase(runSet, "return ngx.arg[1] + select(2, ...)", ["1", "2"]).result).toBe("3");
    expect(inPhase(runSet, "return {}", []).result).toBe("");
  });

  test("a failure is logged with its phase", () => {
    const { result, log } = inPhase(runSet, "error('bad')", []);
    expect(result).toBeUndefined();
    expect(log[0]).toMatch(/^\[error] failed to run set_by_lua\*: test:1: bad\nstack traceback:/);
  });

  test("a header filter goes on after ngx.exit, and reports the status", () => {
    expect(inPhase(runHeaderFilter, "ngx.exit(403) ngx.log(ngx.ERR, ngx.get_phase())")).toEqual({
      result: 403,
      log: ["[error] [lua] test:1: header_filter"],
    });
  });

  test.each([
    ["ngx.arg[1] = { ngx.arg[1]:upper(), 1 }", { chunk: "AB1", eof: false }],
    ["ngx.arg[1] = nil ngx.arg[2] = not ngx.arg[2]", { chunk: "", eof: true }],
    ["return ngx.ERROR", undefined],
  ])("a body filter: %s", (code, expected) =>
    expect(inPhase(runBodyFilter, code, "ab", false).result).toEqual(expected),
  );

  test("a filter that runs inside ngx.say leaves the handler in its own phase", () => {
    const { run, load } = luaSite();
    const { output } = run("ngx.print('') ngx.sleep(1) ngx.print(ngx.ctx.seen, ' ', ngx.get_phase())", (request) => {
      request.host.sendHeaders = () => runHeaderFilter(request, load("ngx.ctx.seen = ngx.get_phase()")) === undefined;
    });
    expect(output).toBe("header_filter content");
  });
});

describe("ngx.log", () => {
  test("names the line and the function, and drops what is below the level", () => {
    const { run, log } = luaSite({}, { isServer: true });
    run(`local function report() ngx.log(ngx.WARN, 1, nil, setmetatable({}, { __tostring = function() return "t" end })) end
      report() print("a", "b") ngx.log(ngx.DEBUG, {}) require("ngx.errlog").raw_log(ngx.CRIT, "raw")`);
    expect(log).toEqual(["[warn] [lua] test:1: report(): 1nilt", "[notice] [lua] test:2: ab", "[crit] raw"]);
  });

  test.each([
    ["ngx.log(9)", "bad argument #1 to 'log' (bad log level: 9)"],
    ["ngx.log(ngx.ERR, {})", "bad argument #1 to 'log' (expected table to have __tostring metamethod)"],
  ])("%s is an error", (code, message) => expect(errorOf(code)).toBe(message));
});

test("in a server, a new global gets one warning, unless an init phase sets it", () => {
  const { runtime, run, load, log } = luaSite({}, { isServer: true });
  callInPhase(runtime.detachedRequest(), "init", load("early = 1"));
  expect(run("early = 2 late = 3 late = 4 ngx.print(early, late)").output).toBe("24");
  expect(log).toEqual([expect.stringMatching(/^\[warn] .*test:1: writing a global Lua variable \('late'\)/)]);
});

test("ngx.worker and ngx.config tell what the runtime was given", () => {
  const { output } = luaSite({}, { worker: { id: 2, count: 3 }, prefix: "/srv/" }).run(
    "ngx.print(ngx.worker.id(), ngx.worker.count(), #ngx.worker.pids(), ngx.config.prefix(), ngx.worker.pid())",
  );
  expect(output).toBe(`233/srv/${process.pid}`);
});
