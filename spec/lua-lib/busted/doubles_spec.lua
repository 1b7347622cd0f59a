local match = require "luassert.match"

describe("a spy", function()
  it("passes calls on, and counts them", function()
    local double = spy.new(function(number) return 2 * number, nil end)
    assert.spy(double).was_not.called()
    assert.returned_arguments(2, double(1))
    assert.equal(4, double(2))
    assert.spy(double).was.called()
    for name, bounds in pairs {
      called = { 2, 1 }, called_at_least = { 2, 3 }, called_at_most = { 2, 1 },
      called_more_than = { 1, 2 }, called_less_than = { 3, 2 },
    } do
      assert.spy(double).was[name](bounds[1])
      assert.spy(double).was_not[name](bounds[2])
    end
    assert.spy(double).returned_with(4, nil)
    assert.spy(double).not_returned_with(4)
    assert.spy(double:clear()).was.called(0)
  end)

  it("remembers arguments as they were", function()
    local counter = { count = 0 }
    function counter:add(step) self.count = self.count + step end
    local add = spy.on(counter, "add")
    counter:add(5)
    assert.spy(add).called_with({ count = 0, add = add }, 5)
    assert.spy(add).not_called_with(counter, 5)
    assert.spy(add).called_with(match.is_ref(counter), 5)
    assert.equal(counter, add.calls[1].refs[1])
    assert.equal(add:revert(), counter.add)
    assert.is_function(counter.add)
  end)

  it("compares the whole list of arguments", function()
    local watched = spy.new()
    watched(1, "two")
    assert.spy(watched).called_with(match._, match.is_string())
    assert.spy(watched).not_called_with(1)
    assert.spy(watched).not_called_with(1, "two", nil)
    assert.spy(watched).not_called_with(1, "two", match._)
  end)

  it("can wait", function()
    local sleep = spy.on(ngx, "sleep")
    finally(function() sleep:revert() end)
    ngx.sleep(0.001)
    assert.spy(sleep).called_with(0.001)
  end)

  it("sees none of the framework's own calls", function()
    local concat = spy.on(table, "concat")
    pcall(assert.same, { 1 }, { 2 })
    concat:revert()
    assert.spy(concat).not_called()
  end)
end)

describe("a matcher", function()
  for name, case in pairs {
    near = { match.is_near(1, 0.5), 1.5, 2 },
    matches = { match.has_match("^a"), "ab", {} },
    same = { match.is_same({ 1 }), { 1 }, { 2 } },
    equal = { match.is_not.equal(1), 2, 1 },
    unique = { match.is_unique(), { 1, 2 }, { 1, 1 } },
    all_of = { match.all_of(match.is_number(), match.not_equal(1)), 2, 1 },
    any_of = { match.is_any_of(match.is_nil(), match.is_true()), true, false },
    none_of = { match.none_of(match.is_nil(), match.is_true()), false, true },
  } do
    it(name, function()
      assert.same({ true, false }, { case[1](case[2]), case[1](case[3]) })
    end)
  end
end)

describe("a stub", function()
  it("answers instead of the function, until it is reverted", function()
    local owner = { act = error }
    stub(owner, "act")
    assert.returned_arguments(0, owner.act("x"))
    assert.stub(owner.act).called_with("x")
    owner.act:revert()
    assert.equal(error, owner.act)
  end)

  it("gives values, or calls a function", function()
    local owner = {}
    assert.same({ 1, 2 }, { stub(owner, "values", 1, 2)() })
    assert.equal("A", stub(owner, "callback", string.upper)("a"))
    assert.equal(print, stub(owner, "later").returns(print)())
    owner.values:revert()
    assert.is_nil(owner.values)
  end)

  it("answers by its arguments", function()
    local find = stub()
    find.by_default.returns("nobody")
    find.on_call_with(1).returns("Ada")
    find.on_call_with(match.is_string()).invokes(string.upper)
    assert.same({ "Ada", "BO", "nobody" }, { find(1), find("bo"), find(2) })
  end)

  it("refuses a field that is no function", function()
    assert.error_matches(function() stub({ size = 1 }, "size") end, "cannot stub a number")
  end)
end)

describe("a mock", function()
  local function service()
    local made = { upper = string.upper, inner = { lower = string.lower }, size = 1 }
    made.inner.outer = made
    return made
  end

  it("spies at every depth", function()
    local mocked = mock(service())
    assert.equal("a", mocked.inner.lower("A"))
    assert.spy(mocked.inner.lower).called(1)
    mock.clear(mocked)
    assert.spy(mocked.inner.lower).called(0)
    assert.same(service(), mock.revert(mocked))
  end)

  it("stubs on request", function()
    local mocked = mock(service(), true)
    assert.is_nil(mocked.upper("a"))
    assert.stub(mocked.upper).called_with("a")
  end)
end)
