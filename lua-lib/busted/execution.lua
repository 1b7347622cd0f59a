-- Runs spec files. As in busted, a block's function runs only when its turn comes, after its parent's `setup`.

local blocks = require "busted.blocks"
local events = require "busted.events"
local insulation = require "busted.insulation"
local outcome_of = require "busted.outcome"
local scope = require "busted.scope"
local selection = require "busted.selection"
local suite_of = require "busted.suite"

---@class RunOptions
---@field tags string[]
---@field excluded_tags string[]
---@field filters string[]
---@field excluded_filters string[]
---@field helper? string A file, or the name of a module.
---@field lazy boolean
---@field insulate boolean
---@field keep_going boolean
---@field list boolean
---@field shuffle boolean
---@field seed number

---What the command gives to the framework.
---@class RunHost
---@field begin fun(name: string, position: string) Something is about to run.
---@field report fun(status: string, name: string, position: string, message?: string)
---@field start_file fun(file: string)
---@field end_file fun()
---@field start_test fun(name: string, position: string) Before its `before_each` hooks.
---@field end_test fun() After its `after_each` hooks.
---@field xpcall fun(body: function, handler: function): string?, boolean, any The first result describes a timeout.
---@field take_exit fun(): string? Says which way out the code tried, even if it caught the error.

---@type RunOptions, RunHost
local options, host
local stopped = false

---@param node Node
---@param outcome? Outcome
local function report(node, outcome)
  host.report(outcome and outcome.status or "passed", node.name, node.position, outcome and outcome.message)
  stopped = stopped or (not options.keep_going and outcome ~= nil and outcome.status ~= "pending")
end

---@param node Node
---@param send function Calls subscribers, whose errors count against the node.
local function notify(node, send)
  host.begin(node.name, node.position)
  local outcome = outcome_of(send, host)
  if outcome then
    report(node, outcome)
  end
end

---@param node Node
---@param body? function
---@return Outcome?
local function attempt(node, body)
  host.begin(node.name, node.position)
  local outcome = outcome_of(body or node.body, host)
  if outcome then
    notify(node, function()
      events.publish_outcome(node, outcome)
    end)
  end
  return outcome
end

---@param node Node
---@param moment "start"|"end"
---@param status? string
local function publish(node, moment, status)
  notify(node, function()
    events.publish_progress(node, moment, status)
  end)
end

---Runs all the block's hooks of one kind, even after one has failed.
---@param block Block
---@param name HookName
---@param test? Node
---@return boolean passed
local function run_hooks(block, name, test)
  local passed = true
  for _, hook in ipairs(options.list and {} or block.hooks[name]) do
    local outcome = attempt(hook)
    if outcome then
      passed = false
      report(test and { name = test.name .. " (" .. name .. ")", position = hook.position } or hook, outcome)
    end
  end
  return passed
end

---@param block? Block
---@return boolean passed
local function ensure_lazy_setup(block)
  if block == nil then
    return true
  elseif block.lazy_setup_passed == nil and ensure_lazy_setup(block.parent) then
    block.lazy_setup_passed = scope.within(block.scope, run_hooks, block, "lazy_setup")
  end
  return block.lazy_setup_passed == true
end

---@param test Node
local function run_test_body(test)
  local finalizers = {}
  publish(test, "start")
  blocks.finalizers = finalizers
  local outcome = attempt(test)
  while #finalizers > 0 do
    local late = attempt(test, table.remove(finalizers))
    if late and outcome and outcome.status ~= "pending" then
      outcome.message = outcome.message .. "\nThen, in finally: " .. late.message
    else
      outcome = late or outcome
    end
  end
  blocks.finalizers = nil
  report(test, outcome)
  publish(test, "end", outcome and outcome.status or "passed")
end

---Runs the test between the `before_each` and `after_each` hooks of `ancestors[depth]` and the blocks inside it.
---@param test Node
---@param ancestors Block[] Innermost first.
---@param depth integer
local function run_with_hooks(test, ancestors, depth)
  local block = ancestors[depth]
  if block == nil then
    return scope.within(scope.new(test.parent.scope, 0), run_test_body, test)
  end
  if scope.within(block.scope, run_hooks, block, "before_each", test) then
    run_with_hooks(test, ancestors, depth - 1)
  end
  scope.within(block.scope, run_hooks, block, "after_each", test)
end

---@param test Node
local function run_test(test)
  if options.list then
    return host.report("listed", test.name, test.position)
  elseif test.body == nil then
    host.start_test(test.name, test.position)
    publish(test, "start")
    host.report("pending", test.name, test.position)
    publish(test, "end", "pending")
    return host.end_test()
  end
  local ancestors = { test.parent }
  while ancestors[#ancestors].parent do
    ancestors[#ancestors + 1] = ancestors[#ancestors].parent
  end
  if ensure_lazy_setup(test.parent) then
    host.start_test(test.name, test.position)
    run_with_hooks(test, ancestors, #ancestors)
    host.end_test()
  end
end

local run_block

---@param block Block
local function run_children(block)
  if block.shuffled then
    selection.shuffle(block.children, block.seed or options.seed)
  end
  for _, child in ipairs(block.children) do
    if stopped or block.lazy_setup_passed == false then
      break
    elseif child.kind == "test" and selection.takes_test(options, child.name) then
      run_test(child)
    elseif child.kind == "file" then
      host.start_file(child.name)
      run_block(child)
      host.end_file()
    elseif child.kind ~= "test" and selection.takes_block(options, child.name) then
      run_block(child)
    end
  end
end

---@param block Block
local function declare_and_run(block)
  publish(block, "start")
  blocks.declaring = block
  local outcome = attempt(block)
  blocks.declaring = nil
  if outcome then
    return report(block, outcome)
  end
  if run_hooks(block, "strict_setup") then
    run_children(block)
  end
  if block.lazy_setup_passed ~= nil then
    run_hooks(block, "lazy_teardown")
  end
  run_hooks(block, "strict_teardown")
end

---@param block Block
function run_block(block)
  local parent = block.parent
  block.children, block.hooks = {}, {}
  for _, name in ipairs(blocks.HOOK_NAMES) do
    block.hooks[name] = {}
  end
  block.shuffled = (parent or { shuffled = options.shuffle }).shuffled
  block.scope = scope.new(parent and parent.scope, block.kind == "expose" and 2 or block.shares_globals and 1 or 0)
  if block.kind == "insulate" or (block.kind == "file" and not block.shares_globals) then
    block.saved = insulation.save()
  end
  scope.within(block.scope, declare_and_run, block)
  publish(block, "end")
  if block.saved then
    insulation.restore(block.saved)
  elseif block.kind == "expose" and parent.saved then
    parent.saved = insulation.save()
  end
end

---@param files string[]
---@param run_options RunOptions
---@param run_host RunHost
return function(files, run_options, run_host)
  options, host, blocks.lazy = run_options, run_host, run_options.lazy
  local suite = suite_of(files, options)
  run_block(suite)
  notify(suite, function()
    events.publish { "exit" }
  end)
end
