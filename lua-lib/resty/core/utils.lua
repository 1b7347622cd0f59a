---@class resty.core.utils
local utils = { version = require("resty.core").version }

---@param text string
---@param find string one character
---@param replacement string one character
---@return string
function utils.str_replace_char(text, find, replacement)
  return (text:gsub(".", { [find] = replacement }))
end

return utils
