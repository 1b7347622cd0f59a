-- LuaSocket's `mime`: the functions of `mime.core`, and filters for `ltn12` that are made of them.

local cycle = require("ltn12").filter.cycle
local mime = require "mime.core"

---@param name string a function of `mime.core`
---@return fun(): ltn12.Filter
local function converter(name)
  return function()
    return cycle(mime[name], "")
  end
end

---@param length? integer
---@return ltn12.Filter
local function wrap_text(length)
  return cycle(mime.wrp, length or 76, length or 76)
end

mime.encodet = {
  base64 = converter "b64",
  ["quoted-printable"] = function(mode)
    return cycle(mime.qp, "", mode == "binary" and "=0D=0A" or "\r\n")
  end,
}
mime.decodet = { base64 = converter "unb64", ["quoted-printable"] = converter "unqp" }
mime.wrapt = {
  default = wrap_text,
  text = wrap_text,
  base64 = wrap_text,
  ["quoted-printable"] = function()
    return cycle(mime.qpwrp, 76, 76)
  end,
}

for _, verb in ipairs { "encode", "decode", "wrap" } do
  local makers = mime[verb .. "t"]
  mime[verb] = function(name, option)
    if type(name) ~= "string" then
      name, option = "default", name
    end
    return (makers[name] or error("unknown key (" .. name .. ")", 2))(option)
  end
end

---@param marker? string what each line end becomes
---@return ltn12.Filter
function mime.normalize(marker)
  return cycle(mime.eol, 0, marker)
end

---@return ltn12.Filter
function mime.stuff()
  return cycle(mime.dot, 2)
end

return mime
