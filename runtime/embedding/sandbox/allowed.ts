// All that a sandbox has. What is added to a library stays out until it is named here.

const names = (list: string): readonly string[] => list.split(/\s+/);

export const GLOBALS = names(`_VERSION assert collectgarbage error getfenv getmetatable ipairs load loadstring next
  pairs pcall print rawequal rawget rawlen rawset select setfenv setmetatable tonumber tostring type unpack xpcall`);

/** Each is a global, and a module. */
export const LIBRARIES = {
  bit: names("arshift band bnot bor bswap bxor lshift rol ror rshift tobit tohex"),
  coroutine: names("create isyieldable resume running status wrap yield"),
  math: names(`abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp huge ldexp log log10 max min modf pi pow
    rad random randomseed sin sinh sqrt tan tanh`),
  os: names("clock date difftime time"),
  string: names("byte char find format gmatch gsub len lower match rep reverse sub upper"),
  table: names(`clear clone concat foreach foreachi getn insert isarray isempty maxn move new nkeys pack remove sort
    unpack`),
};

export const NGX = names(`null say print sleep thread.spawn thread.wait thread.kill
  re.find re.gmatch re.gsub re.match re.sub
  now time update_time today localtime utctime cookie_time http_time parse_http_time
  escape_uri unescape_uri encode_args decode_args quote_sql_str encode_base64 decode_base64 decode_base64mime
  md5 md5_bin sha1_bin hmac_sha1 crc32_short crc32_long`).map((name) => `ngx.${name}`);

/** The built-in modules that `require` finds. */
export const MODULES = names("cjson cjson.safe ngx.re ngx.base64");
