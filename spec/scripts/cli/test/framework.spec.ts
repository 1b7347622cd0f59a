import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { runTests } from "./run.js";

it("passes the Lua specs of assertions, spies, stubs and mocks", async () => {
  const { stdout, status, summary } = await runTests(
    {},
    fileURLToPath(new URL("../../../lua-lib/busted", import.meta.url)),
  );
  expect(summary, stdout).toMatch(/^\d\d+ passed$/);
  expect(status).toBe(0);
});

const NOTE = "local function note(text) return function() print(text) end end\n";

it("runs blocks and hooks in busted's order", async () => {
  const { printed, summary } = await runTests({
    "a_spec.lua": `${NOTE}
      describe("outer", function()
        teardown(note "teardown") lazy_teardown(note "lazy_teardown")
        after_each(note "after") before_each(note "before")
        lazy_setup(note "lazy_setup") setup(note "setup")
        context("inner", function()
          print "declare inner"
          before_each(note "inner before") after_each(note "inner after")
          test("one", function() finally(note "finally 1") finally(note "finally 2") print "one" end)
        end)
        spec "two" (note "two")
        describe("empty", function()
          lazy_setup(note "never") lazy_teardown(note "never")
          strict_setup(note "strict") strict_teardown(note "strict")
          pending("later", note "never") it("bodiless")
        end)
      end)`,
  });
  expect(printed.join(", ")).toBe(
    "setup, declare inner, lazy_setup, before, inner before, one, finally 2, finally 1, inner after, after, " +
      "before, two, after, strict, strict, lazy_teardown, teardown",
  );
  expect(summary).toBe("2 passed, 2 pending");
});

it("skips what a failed hook prepares, and still cleans up", async () => {
  const { printed, summary, status, stdout } = await runTests({
    "a_spec.lua": `${NOTE}
      for _, hook in ipairs { "setup", "lazy_setup", "before_each" } do
        describe(hook, function()
          getfenv()[hook](function() error("broken " .. hook) end)
          after_each(note "after") teardown(note "teardown")
          it("is skipped", note "never")
        end)
      end
      it("fails late", function() finally(function() error "in finally" end) end)
      it("gives up", function() finally(note "finally") pending "not today" print "never" end)`,
  });
  expect(printed).toEqual(["teardown", "teardown", "after", "teardown", "finally"]);
  expect([summary, status]).toEqual(["4 errors, 1 pending", 1]);
  expect(stdout).toContain(
    "ERROR before_each is skipped (before_each) (a_spec.lua:5)\n  a_spec.lua:5: broken before_each",
  );
  expect(stdout).toContain("PENDING gives up (a_spec.lua:11)\n  not today");
});

it("scopes globals to blocks, and insulates files", async () => {
  const files = {
    "counter.lua": "_G.loads = (_G.loads or 0) + 1",
    "shared.lua": "return {}",
    "a_spec.lua": `
      require "counter"
      file_global = 1
      describe("scopes", function()
        before_each(function() from_hook = true end)
        it("sets", function() from_test = true end)
        it("sees", function()
          assert.same({ true, nil, nil, 1 }, { from_hook, from_test, _G.from_hook, file_global })
        end)
      end)
      insulate("inside", function() _G.hidden = true; require "shared" end)
      it("outside", function() assert.same({}, { hidden, package.loaded.shared, from_hook }) end)`,
    "b_spec.lua": `
      it("starts afresh", function() assert.same({}, { loads, file_global, package.loaded.counter }) end)
      expose("exposed", function() require "shared"; exposed = 1 end)`,
    "c_spec.lua": `it("inherits", function() assert.same({ 1, {} }, { exposed, package.loaded.shared }) end)`,
  };
  expect((await runTests(files)).summary).toBe("5 passed");
  const shared = await runTests(files, "--no-auto-insulate");
  expect([shared.summary, /^FAILED (.*) \(/m.exec(shared.stdout)?.[1]]).toEqual([
    "4 passed, 1 failed",
    "starts afresh",
  ]);
});

it("lets a helper set globals, hooks and subscribers for all files", async () => {
  const { printed, summary } = await runTests(
    {
      "helper.lua": `${NOTE}
        local busted = require "busted"
        prepared = true
        busted.setup(note "setup") busted.before_each(note "before")
        for _, channel in ipairs { { "suite", "start" }, { "file", "start" }, { "describe", "end" }, { "test", "end" } } do
          busted.subscribe(channel, function(element, _, status) print(status or element.descriptor) end)
        end
        print(select(2, pcall(busted.subscribe, { "register" }, print)))`,
      "a_spec.lua": `insulate("a", function() it("b", function() assert(_G.prepared) end) end)`,
    },
    "--helper=helper.lua",
  );
  expect(printed.join(", ")).toBe(
    "helper.lua:9: the event 'register' is not supported, suite, setup, file, before, success, insulate",
  );
  expect(summary).toBe("1 passed");
});

it("tells subscribers of failures, errors, pending tests, the exit and their own events", async () => {
  const { stdout } = await runTests(
    {
      "helper.lua": `
        local busted = require "busted"
        local heard = {}
        for _, word in ipairs { "failure", "error", "pending" } do
          busted.subscribe({ word }, function(element, parent, message, trace)
            table.insert(heard, table.concat({ word, element.descriptor, parent.name, message:match("<.*>"), trace.currentline }, " "))
          end)
        end
        busted.subscribe({ "test", "start" }, function(element) element.mark = "marked" end)
        busted.subscribe({ "test", "end" }, function(element) table.insert(heard, element.mark .. " " .. element.name) end,
          { predicate = function(element) return element.descriptor == "pending" end })
        local second = busted.subscribe({ "own" }, function(n) table.insert(heard, "second " .. n) end)
        busted.subscribe({ "own" }, function(n) table.insert(heard, "first " .. n) end, { priority = 1 })
        busted.publish({ "own", "event" }, 1)
        busted.unsubscribe(second.id, { "own" })
        busted.publish({ "own" }, 2)
        busted.subscribe({ "exit" }, function() print("heard: " .. table.concat(heard, ", ")) end)`,
      "a_spec.lua": `describe("a", function()
        it("b", function() assert(false, "<no>") end)
        it("c", function() error "<boom>" end)
        it("d", function() pending "<later>" end)
        pending "e"
        teardown(function() assert(false, "<late>") end)
      end)`,
    },
    "--helper=helper.lua",
  );
  expect(/^heard: (.*)/m.exec(stdout)?.[1].split(", ")).toEqual([
    ...["first 1", "second 1", "first 2"],
    ...["failure it a <no> 2", "error it a <boom> 3", "pending it a <later> 4"],
    ...["marked e", "error strict_teardown a <late> 6"],
  ]);
});

it("serves modules that declare tests, and survives a spec that replaces globals", async () => {
  const { summary, stdout } = await runTests({
    "luassert.lua": "error 'a copy on package.path'",
    "behaviour.lua": `
      local busted, assert = require "busted", require "luassert"
      return function() busted.it("shared", function() assert.equal(require "luassert.spy", spy) end) end`,
    "a_spec.lua": `
      require "busted.runner"()
      describe("a", require "behaviour")
      it("wrecks", function()
        package.loaded.bit, _G.ngx, _G.pairs, _G.type, _G.print = nil
        stub(string, "format")
        assert.same({ 1 }, {})
      end)`,
    "b_spec.lua": `it("is whole", function() assert.is_table(ngx) assert.is_nil(package.loaded.bit) end)`,
  });
  expect(summary).toBe("2 passed, 1 failed");
  expect(stdout).toContain("[1]: expected 1, got nil");
});
