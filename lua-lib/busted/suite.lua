-- The outermost block. The helper declares its hooks, and the spec files are its children.

local events = require "busted.events"
local scope = require "busted.scope"

---@param file string
---@param environment table
local function run_file(file, environment)
  local chunk, problem = loadfile(file)
  setfenv(chunk or error(problem, 0), environment)()
end

---@param files string[]
---@param options RunOptions
---@return Block
return function(files, options)
  local helper = options.helper
  local suite = { kind = "suite", name = helper or "(suite)", position = helper or "(suite)" }

  function suite.body()
    if helper and string.find(helper, "%.lua$") then
      run_file(helper, _G)
    elseif helper then
      _G.require(helper)
    end
    for _, file in ipairs(files) do
      local block = { kind = "file", name = file, position = file, parent = suite }
      block.shares_globals = not options.insulate
      function block.body()
        run_file(file, scope.environment)
      end
      table.insert(suite.children, block)
    end
    -- Until the helper had run, nothing could subscribe.
    events.publish_progress(suite, "start")
  end

  return suite
end
