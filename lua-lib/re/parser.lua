-- Reads the syntax of `re` into an LPeg pattern. A function that finds no such thing gives nil, and consumes nothing.

local lpeg = require "lpeg"

local P = lpeg.P
local operators = getmetatable(P(true))

local NAME = "[%a_][%w_]*"

local CLASSES = lpeg.locale { nl = P "\n" }
for letter, name in pairs {
  a = "alpha", c = "cntrl", d = "digit", g = "graph", l = "lower",
  p = "punct", s = "space", u = "upper", w = "alnum", x = "xdigit",
} do
  CLASSES[letter] = CLASSES[name]
  CLASSES[letter:upper()] = 1 - CLASSES[name]
end

---@class re.Parser
---@field source string
---@field at integer
---@field definitions table?
---@field in_grammar boolean
local Parser = {}
Parser.__index = Parser

---Consumes what a Lua pattern matches, and gives its first capture or the whole.
---@param pattern string
---@return string?
function Parser:take(pattern)
  local first, last, capture = self.source:find("^" .. pattern, self.at)
  if not first then
    return nil
  end
  self.at = last + 1
  return capture or self.source:sub(first, last)
end

function Parser:skip_space()
  repeat
    self:take "%s*"
  until not self:take "%-%-[^\n]*"
end

---Like `take`, and consumes the space that follows.
---@param pattern string
---@return string?
function Parser:token(pattern)
  local text = self:take(pattern)
  if text then
    self:skip_space()
  end
  return text
end

---Runs a method, and undoes what it consumed if it finds nothing.
---@param method fun(self: re.Parser, ...): any
---@return any
function Parser:try(method, ...)
  local start = self.at
  local found = method(self, ...)
  if not found then
    self.at = start
  end
  return found
end

function Parser:fail()
  local rest = self.source:sub(self.at)
  error(("pattern error near '%s'"):format(#rest > 20 and rest:sub(1, 21) .. "..." or rest), 0)
end

---@return boolean
function Parser:is_at_rule()
  local start = self.at
  local found = self:token(NAME) and self:take "<%-"
  self.at = start
  return found ~= nil
end

---@return string?
function Parser:quoted()
  return self:take "'([^']*)'" or self:take '"([^"]*)"'
end

---The value of a name in the table of definitions.
---@return any
function Parser:definition()
  local name = self:take(NAME)
  return name and (self.definitions and self.definitions[name] or error("undefined name: " .. name, 0))
end

---`%name`
---@return re.Pattern?
function Parser:named_class()
  local name = self:take("%%(" .. NAME .. ")")
  if name then
    local class = self.definitions and self.definitions[name] or CLASSES[name]
    return P(class or error("name '" .. name .. "' undefined", 0))
  end
end

---What follows `[`.
---@return re.Pattern?
function Parser:class()
  local is_complement = self:take "%^"
  local members = P(false)
  repeat
    local item = self:named_class()
    if not item then
      local text = self:take ".%-[^%]]" or self:take "."
      if not text then
        return nil
      end
      item = lpeg.R(text:sub(1, 1) .. text:sub(-1))
    end
    members = members + item
  until self:take "%]"
  return is_complement and 1 - members or members
end

---@param closer string a Lua pattern
---@param capture fun(body: re.Pattern, name: string?): re.Pattern
---@param name? string
---@return re.Pattern?
function Parser:enclosed(closer, capture, name)
  local body = self:expression()
  return self:take(closer) and capture(body, name)
end

---@param name string
---@return re.Pattern
function Parser:rule_call(name)
  return self.in_grammar and lpeg.V(name) or error("rule '" .. name .. "' used outside a grammar", 0)
end

---@param subject string
---@param at integer
---@param text any
---@return integer?
local function repeats(subject, at, text)
  if type(text) == "string" and subject:sub(at, at + #text - 1) == text then
    return at + #text
  end
end

---@return re.Pattern?
function Parser:primary()
  if self:take "%(" then
    return self:enclosed("%)", P)
  elseif self:take "%[" then
    return self:class()
  elseif self:take "{:" then
    return self:enclosed(":}", lpeg.Cg, self:take("(" .. NAME .. "):"))
  elseif self:take "{}" then
    return lpeg.Cp()
  elseif self:take "{~" then
    return self:enclosed("~}", lpeg.Cs)
  elseif self:take "{|" then
    return self:enclosed("|}", lpeg.Ct)
  elseif self:take "{" then
    return self:enclosed("}", lpeg.C)
  elseif self:take "%." then
    return P(1)
  end
  local group = self:take("=(" .. NAME .. ")")
  if group then
    return lpeg.Cmt(lpeg.Cb(group), repeats)
  end
  local rule = self:take("<(" .. NAME .. ")>") or not self:is_at_rule() and self:take(NAME)
  if rule then
    return self:rule_call(rule)
  end
  local text = self:quoted()
  return text and P(text) or self:named_class()
end

local REPETITIONS = { ["+"] = 1, ["*"] = 0, ["?"] = -1 }
local CALLBACK_CAPTURES = { ["=>"] = lpeg.Cmt, ["~>"] = lpeg.Cf, [">>"] = operators.__mod }

---@param pattern re.Pattern
---@return re.Pattern? the pattern with one suffix applied
function Parser:suffix(pattern)
  local count = REPETITIONS[self:take "[+*?]"] or tonumber(self:take "%^([+-]%d+)")
  if count then
    return pattern ^ count
  end
  count = tonumber(self:take "%^(%d+)")
  if count then
    local copies = P(true)
    for _ = 1, count do
      copies = copies * pattern
    end
    return copies
  end
  if self:token "%->" then
    if self:take "{}" then
      return lpeg.Ct(pattern)
    end
    local divisor = self:quoted() or tonumber(self:take "%d+") or self:definition()
    return divisor and operators.__div(pattern, divisor)
  end
  local capture = CALLBACK_CAPTURES[self:token "[=~>]>"]
  local callback = capture and self:definition()
  return callback and capture(pattern, callback)
end

---A primary with its prefixes and suffixes.
---@return re.Pattern?
function Parser:term()
  local prefix = self:token "[&!]"
  if prefix then
    local body = self:term()
    return body and (prefix == "&" and #body or -body)
  end
  local pattern
  local longer = self:primary()
  while longer do
    pattern = longer
    self:skip_space()
    longer = self:try(self.suffix, pattern)
  end
  return pattern
end

---@return re.Pattern
function Parser:sequence()
  local pattern = P(true)
  local term = self:try(self.term)
  while term do
    pattern = pattern * term
    term = self:try(self.term)
  end
  local ahead = self.source:sub(self.at, self.at + 1)
  if not (ahead == "" or ahead:find "^[/)}]" or ahead:find "^[:~|]}" or self:is_at_rule()) then
    self:fail()
  end
  return pattern
end

---@return re.Pattern
function Parser:grammar()
  local was_in_grammar, rules = self.in_grammar, {}
  self.in_grammar = true
  while self:is_at_rule() do
    local name = self:token(NAME)
    self:take "<%-"
    if rules[name] then
      error("'" .. name .. "' already defined as a rule", 0)
    end
    rules[1] = rules[1] or name
    rules[name] = self:expression()
  end
  self.in_grammar = was_in_grammar
  return P(rules)
end

---@return re.Pattern
function Parser:expression()
  self:skip_space()
  if self:is_at_rule() then
    return self:grammar()
  end
  local pattern = self:sequence()
  while self:token "/" do
    pattern = pattern + self:sequence()
  end
  return pattern
end

---@param source string
---@param definitions? table
---@return re.Pattern
return function(source, definitions)
  local parser = setmetatable({ source = source, at = 1, definitions = definitions, in_grammar = false }, Parser)
  local pattern = parser:expression()
  if parser.at <= #source then
    parser:fail()
  end
  return pattern
end
