/**
 * Defines `try`, which reports what a function gives, without the addresses and type numbers that differ anyway,
 * or the lengths in the names of array types, which LuaJIT often prints wrong.
 */
export const PRELUDE = String.raw`local ffi = require "ffi"
local function text(value)
  return (tostring(value):gsub("0x%x+", "ADDRESS"):gsub("(%l+) %d+%f[%W]", "%1 N"):gsub("%[%d+%]", "[N]"))
end
local function describe(value)
  if type(value) ~= "cdata" then return type(value) == "string" and text(value) or value end
  return text(value) .. " " .. tostring(tonumber(value))
end
local function report(ok, a, b, c) emit(ok, describe(a), describe(b), describe(c)) end
local function try(action) report(pcall(action)) end
local function dump(object)
  emit(tostring(ffi.typeof(object)) == "ctype<complex>" and tostring(object) or ffi.string(object, ffi.sizeof(object)))
end
`;

export const INTEGER_TYPES = [
  ...["char", "signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long", "unsigned long"],
  ...["long long", "int8_t", "uint8_t", "int16_t", "uint16_t", "int32_t", "uint32_t", "int64_t", "uint64_t", "size_t"],
];

export const NUMBER_TYPES = [...INTEGER_TYPES, "bool", "float", "double"];
