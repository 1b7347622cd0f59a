local base64 = require "ngx.base64"
local sha256 = require "resty.sha256"
local to_hex = require("resty.string").to_hex

local SHORT = "user:1042:a session of an ordinary length:"
local LONG = ("The quick brown fox & the lazy dog, 100% at home. "):rep(200)
local SHORT_BASE64, LONG_BASE64 = ngx.encode_base64(SHORT), ngx.encode_base64(LONG)
local SHORT_ESCAPED, LONG_ESCAPED = ngx.escape_uri(SHORT), ngx.escape_uri(LONG)
local QUERY = "q=red+shoes&page=2&sort=price&tag=new&tag=sale&from=%2Fhome%2F"
local DIGEST = ngx.md5_bin(SHORT)

local function sha256_of(text)
  local digest = sha256:new()
  digest:update(text)
  return digest:final()
end

return {
  { "base64-encode", 30000, function(i) return #ngx.encode_base64(SHORT .. i) end },
  { "base64-decode", 30000, function() return #ngx.decode_base64(SHORT_BASE64) end },
  { "base64-long", 300, function() return #ngx.encode_base64(LONG) + #ngx.decode_base64(LONG_BASE64) end },
  { "base64url", 20000, function(i) return #base64.decode_base64url(base64.encode_base64url(SHORT .. i)) end },
  { "escape", 20000, function(i) return #ngx.escape_uri(SHORT .. i) end },
  { "escape-plain", 50000, function(i) return #ngx.escape_uri("item-" .. i) end },
  { "unescape", 20000, function() return #ngx.unescape_uri(SHORT_ESCAPED) end },
  { "escape-long", 100, function() return #ngx.escape_uri(LONG) + #ngx.unescape_uri(LONG_ESCAPED) end },
  { "decode-args", 10000, function() return #ngx.decode_args(QUERY).from end },
  { "encode-args", 10000, function(i) return #ngx.encode_args({ q = "red shoes", page = i, tag = { "a", "b" } }) end },
  { "quote-sql", 30000, function(i) return #ngx.quote_sql_str("O'Neil and sons " .. i) end },
  { "md5", 20000, function(i) return ngx.md5(SHORT .. i):byte() end },
  { "sha1", 20000, function(i) return ngx.sha1_bin(SHORT .. i):byte() end },
  { "hmac", 5000, function(i) return ngx.hmac_sha1("secret", SHORT .. i):byte() end },
  { "crc32", 20000, function(i) return ngx.crc32_short(SHORT .. i) % 7 end },
  { "sha256", 10000, function(i) return sha256_of(SHORT .. i):byte() end },
  { "to-hex", 50000, function() return #to_hex(DIGEST) end },
  { "digests-long", 100, function()
    return ngx.md5(LONG):byte() + sha256_of(LONG):byte() + ngx.crc32_long(LONG) % 7
  end },
}
