-- The messages of custom assertions, by key and language.

---@class Say
---@overload fun(key: string, values?: table): string?
local say = {}

---@type table<string, table<string, string>>
local messages = { en = {} }
local language, fallback = "en", "en"

---@param name string
function say.set_namespace(_, name)
  language = name
  messages[name] = messages[name] or {}
end

---@param name string
function say.set_fallback(_, name)
  fallback = name
  messages[name] = messages[name] or {}
end

---@param key string
---@param template string
function say.set(_, key, template)
  messages[language][key] = template
end

---@param key string
---@param values? table Takes the place of each `%s`; `n` is its length if it has one.
---@return string?
local function translate(_, key, values)
  local template = messages[language][key] or messages[fallback][key]
  if template == nil then
    return nil
  end
  values = values or {}
  if type(values) ~= "table" then
    error("expected parameter table to be a table, got '" .. type(values) .. "'", 2)
  end
  local texts = {}
  for position = 1, values.n or #values do
    texts[position] = tostring(values[position])
  end
  return string.format(tostring(template), unpack(texts))
end

return setmetatable(say, { __call = translate })
