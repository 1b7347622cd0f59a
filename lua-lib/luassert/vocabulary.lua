-- The words that `assert` and `match` know, and how a chain such as `is_not.same` is read.

local vocabulary = {}

---@class Word
---@field callback function
---@field positive_message? string A key of `say`.
---@field negative_message? string

---@type table<string, table<string, Word>>
vocabulary.words = { modifier = {}, assertion = {}, matcher = {} }

---@param kind "modifier"|"assertion"|"matcher"
---@param name string
---@param callback function
---@param positive_message? string
---@param negative_message? string
function vocabulary.register(kind, name, callback, positive_message, negative_message)
  vocabulary.words[kind] = vocabulary.words[kind] or {}
  vocabulary.words[kind][string.lower(name)] =
    { callback = callback, positive_message = positive_message, negative_message = negative_message }
end

---Splits names at their underscores, and joins the pieces again into the longest known words, from the end.
---@param names string[]
---@param kind "assertion"|"matcher"
---@return string[]? words
---@return string? unknown
function vocabulary.read(names, kind)
  local pieces, words = {}, {}
  for piece in string.gmatch(string.lower(table.concat(names, "_")), "[^_]+") do
    pieces[#pieces + 1] = piece
  end
  local last = #pieces
  while last > 0 do
    local first = 0
    local word
    repeat
      first = first + 1
      if first > last then
        return nil, pieces[last]
      end
      word = table.concat(pieces, "_", first, last)
    until vocabulary.words[kind][word] or vocabulary.words.modifier[word]
    table.insert(words, 1, word)
    last = first - 1
  end
  return words
end

for _, name in ipairs { "is", "are", "was", "has", "does", "a", "an", "the" } do
  vocabulary.register("modifier", name, function() end)
end

for _, name in ipairs { "not", "no" } do
  vocabulary.register("modifier", name, function(chain)
    chain.mod = not chain.mod
  end)
end

return vocabulary
