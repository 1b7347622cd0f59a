-- These use plain `error`, so that a broken assertion cannot vouch for itself.
local match = require "luassert.match"
local say = require "say"

local function message_of(code, environment)
  local chunk = loadstring(code, "=case")
  setfenv(chunk, setmetatable(environment or {}, { __index = getfenv(1) }))
  local ok, message = pcall(chunk)
  return not ok and message or nil
end

local function check(condition, message)
  if not condition then
    error(message or "the check failed", 2)
  end
end

local function fails_with(code, expected, environment)
  local message = message_of(code, environment)
  check(message == "case:1: " .. expected, "got: " .. tostring(message))
end

describe("an assertion and its negation:", function()
  local shared = { match = match, t = {}, always_equal = { __eq = function() return true end } }
  shared.cycle, shared.twin = {}, {}
  shared.cycle.next, shared.twin.next = shared.cycle, shared.twin
  function shared.raising(value, level)
    return function() error(value, level) end
  end

  for _, case in ipairs {
    { "true", "true", "1" },
    { "false", "false", "nil" },
    { "nil", "nil", "false" },
    { "truthy", "0", "false" },
    { "falsy", "nil", "''" },
    { "a_string", "''", "1" },
    { "number", "1", "'1'" },
    { "boolean", "false", "nil" },
    { "table", "{}", "print" },
    { "function", "print", "{}" },
    { "userdata", "ngx.null", "{}" },
    { "thread", "coroutine.create(print)", "print" },
    { "equal", "t, t", "t, {}" },
    { "equals", "nil, nil", "1, '1'" },
    { "equal", "setmetatable({}, always_equal), setmetatable({}, always_equal)", "0/0, 0/0" },
    { "same", "{ 1, { a = 2 } }, { 1, { a = 2 } }", "{ 1, { a = 2 } }, { 1, { a = 3 } }" },
    { "the_same", "{ a = false }, { a = false }", "{}, { a = false }" },
    { "same", "cycle, twin", "{ a = false }, {}" },
    { "same", "{ 1 }, setmetatable({ 1 }, {})", "setmetatable({ 1 }, always_equal), setmetatable({}, always_equal)" },
    { "near", "1, 1.5, 0.5", "1, 0.4, 0.5" },
    { "matches", "'^%d+$', 12", "'^%d+$', '12a'" },
    { "match", "'a.', 'a.', 1, true", "'a.', 'ab', 1, true" },
    { "matches", "'b', 'ab', 2", "'a', 'ab', 2" },
    { "unique", "{ {}, {} }", "{ 1, 2, 1 }" },
    { "unique", "{ { 1 }, { 2 } }, true", "{ {}, {} }, true" },
    { "errors", "raising(nil)", "function() end" },
    { "error", "raising('boom'), 'boom'", "raising('boom!'), 'boom'" },
    { "error", "raising({ code = 1 }), { code = 1 }", "raising({ code = 1 }), { code = 2 }" },
    { "error", "raising(7), 7", "raising(8), 7" },
    { "error_matches", "raising('no key 12'), '^no key %d+'", "raising('no key'), '%d'" },
    { "matches_error", "raising('1+1'), '1+1', nil, true", "function() end, ''" },
    { "error_matches", "raising(nil), nil", "raising({}), nil" },
    { "returned_arguments", "2, nil, nil", "2, nil" },
  } do
    local name, good, bad = unpack(case)
    it(name .. "(" .. good .. ")", function()
      check(not message_of("assert.is_" .. name .. "(" .. good .. ")", shared))
      check(not message_of("assert.is_not_" .. name .. "(" .. bad .. ")", shared))
      check(message_of("assert.is_" .. name .. "(" .. bad .. ")", shared):find("^case:1: Expected"))
      check(message_of("assert.is_not_" .. name .. "(" .. good .. ")", shared):find("^case:1: Expected"))
    end)
  end
end)

describe("assert", function()
  it("reads every spelling of a chain", function()
    for _, chain in ipairs { "is_not.True", "is.Not.TRUE", "not_true", "has_no_true", "was.not_not_not_true" } do
      check(not message_of("assert." .. chain .. "(false)") and message_of("assert." .. chain .. "(true)"), chain)
    end
  end)

  it("lets a chain be kept and called again", function()
    local differs = assert.not_equal
    for _ = 1, 3 do
      check(pcall(differs, 1, 2) and not pcall(differs, 1, 1))
    end
  end)

  it("is still Lua's assert", function()
    check(select("#", assert(1, nil, nil)) == 3)
    fails_with("assert(nil, 'why')", "why")
    fails_with("assert(false)", "assertion failed!")
    local object = {}
    check(select(2, pcall(assert, false, object)) == object)
  end)

  it("returns captures and errors", function()
    check(assert.matches("(%d+)", "a12") == "12")
    check(assert.has_error(function() error("boom") end) == "boom")
  end)

  it("finds holes", function()
    check(assert.array({ 1, nil, 3 }).has.holes() == 2)
    check(not message_of "assert.array({ 1 }).has.no.holes()" and message_of "assert.array({ 1 }).has.no.holes(2)")
  end)

  it("refuses what it cannot judge", function()
    fails_with("assert.is_eqaul(1, 1)", "luassert: unknown modifier/assertion: 'eqaul'")
    fails_with("assert.not_equal(1)", "'equal' needs at least 2 arguments, but got 1")
    fails_with("assert.no_match('a', nil)", "bad argument #2 to 'matches' (string expected, got nil)")
    fails_with("assert.no_error_matches(os.time, 1)",
      "bad argument #2 to 'error_matches' (string expected, got number)")
    fails_with("assert.has_error(nil)", "bad argument #1 to 'error' (function expected, got nil)")
    fails_with("assert.spy(1).not_called()", "'called' must follow assert.spy(s) or assert.stub(s) with a spy, not 1")
  end)

  it("takes custom assertions, modifiers and matchers", function()
    say:set("multiple.yes", "%s should divide %s")
    say:set("multiple.no", "%s should not divide %s")
    assert:register("assertion", "divisor_of", function(_, arguments)
      return arguments[2] % arguments[1] == 0
    end, "multiple.yes", "multiple.no")
    assert:register("modifier", "never", function(state) state.mod = false end)
    assert:register("matcher", "above", function(_, arguments)
      return function(value) return value > arguments[1] end
    end)
    assert.is_divisor_of(2, 4)
    fails_with("assert.divisor_of(3, 4)", "3 should divide 4")
    fails_with("assert.never.divisor_of(2, 4)", "2 should not divide 4")
    check(match.is_above(1)(2) and match.is_not.above(1)(1))
    assert:unregister("assertion", "divisor_of")
    check(message_of("assert.divisor_of(2, 4)"):find("unknown"))
  end)

  it("undoes stubs, parameters and formatters since a snapshot", function()
    local owner = { act = print }
    local outer = assert:snapshot()
    stub(owner, "act")
    assert:snapshot()
    stub(owner, "act")
    assert:set_parameter("TableFormatLevel", 0)
    fails_with("assert.is_nil({ 1 })", "Expected { ... } to be nil.")
    assert:add_formatter(function(value) return value == 1 and "one" or nil end)
    fails_with("assert.is_nil(1)", "Expected one to be nil.")
    outer:revert()
    check(owner.act == print)
    fails_with("assert.is_nil({ 1 })", "Expected { 1 } to be nil.")
  end)
end)

describe("a failure", function()
  it("names the path of each difference", function()
    fails_with("assert.same({ a = { 1, 2 }, ['b c'] = true }, { a = { 1, '2' }, d = ngx.null })", [[
Expected objects to be the same.
Expected:  { a = { 1, 2 }, ["b c"] = true }
Passed in: { a = { 1, "2" }, d = ngx.null }
Differences:
  .a[2]: expected 2, got "2"
  ["b c"]: expected true, got nil
  .d: expected nil, got ngx.null]])
  end)

  it("shows what printing would hide", function()
    fails_with([[assert.is_nil("é\255\0\n")]], [[Expected "é\xff\x00\n" to be nil.]])
    fails_with("assert.is_nil(0.1 + 0.2)", "Expected 0.30000000000000004 to be nil.")
    fails_with("local t = {} t[1] = t assert.is_nil(t)", "Expected { { <cycle> } } to be nil.")
    check(message_of("assert.equal({}, {})"):find("assert.same compares contents", 1, true))
    check(message_of("assert.equal(('a'):rep(99) .. 'b', ('a'):rep(100))"):find("differ from byte 100", 1, true))
  end)

  it("starts with the user's message", function()
    fails_with("assert.is_true(1, 'mine')", "mine\nExpected 1 to be true.")
    fails_with("assert.message('mine').is_true(1)", "mine\nExpected 1 to be true.")
    fails_with("assert.matches('a', 'b', 'mine')", 'mine\nExpected "b" to match "a".')
  end)

  it("lists a spy's calls", function()
    fails_with("local s = spy() s(1, 'a') assert.spy(s).called_with(match.is_table())",
      'Expected a call with (match.is_table()).\nThere were 1, lately:\n  (1, "a")', { match = match })
  end)
end)
