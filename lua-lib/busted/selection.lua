-- Which blocks and tests are run, and in what order.

local selection = {}

---@param text string
---@param patterns string[]
---@return boolean
local function matches_any(text, patterns)
  for _, pattern in ipairs(patterns) do
    if string.find(text, pattern) then
      return true
    end
  end
  return false
end

---@param text string
---@param tags string[]
---@return boolean
local function has_tag(text, tags)
  for _, tag in ipairs(tags) do
    if string.find(text, "#" .. tag, 1, true) then
      return true
    end
  end
  return false
end

---@param options RunOptions
---@param full_name string
---@return boolean
function selection.takes_block(options, full_name)
  return not has_tag(full_name, options.excluded_tags) and not matches_any(full_name, options.excluded_filters)
end

---@param options RunOptions
---@param full_name string
---@return boolean
function selection.takes_test(options, full_name)
  return selection.takes_block(options, full_name)
    and (#options.tags == 0 or has_tag(full_name, options.tags))
    and (#options.filters == 0 or matches_any(full_name, options.filters))
end

---Shuffles with a generator of its own, which leaves `math.random` to the specs.
---@param list any[]
---@param seed number
function selection.shuffle(list, seed)
  local number = seed % 2147483646 + 1
  for last = #list, 2, -1 do
    number = number * 48271 % 2147483647
    local other = math.floor(number) % last + 1
    list[last], list[other] = list[other], list[last]
  end
end

return selection
