import { play } from "./play.js";

/** Each directive gets a location, which converts the unescaped query. */
const converting = (names: string[], settings = "") =>
  names
    .map((name) => `location /${name} { ${settings} set_unescape_uri $v $args; set_${name} $v; return 200 $v; }`)
    .join("\n");

function conversions(table: Record<string, Record<string, string | number>>, settings?: string) {
  const rows = Object.entries(table).flatMap(([name, pairs]) =>
    Object.entries(pairs).map(([input, output]) => [`GET /${name}?${input}`, output]),
  );
  return { server: converting(Object.keys(table), settings), requests: Object.fromEntries(rows) };
}

play({
  "texts are escaped and quoted": conversions({
    escape_uri: { "a+b%2F%C3%A9~!*'()": "a%20b%2F%C3%A9~!*'()", "a%zb%4zc%": "azbc" },
    quote_sql_str: { "": "''", "a'%22%5C$%00%0A%1A": String.raw`'a\'\"\\\$\0\n\Z'` },
    quote_pgsql_str: { "": "''", "%C3%A9'": "E'\xc3\xa9\\''", "a%FF": String.raw`E'a\\377'` },
    quote_json_str: { "": "null", "%22/%0C%1F%FF": '"\\"/\\f\\u001f\xff"' },
  }),
  "texts are encoded, and one that cannot be decoded is a 500": conversions({
    encode_hex: { "a%FF": "61ff" },
    decode_hex: { "61Ff": "a\xff", 6: 500, zz: 500 },
    encode_base64: { "%FB%FF": "+/8=" },
    decode_base64: { "YQ==": "a", "Y*": 500 },
    encode_base32: { "": "", a: "c4======", ab: "c5h0====", abcd: "c5h66p0=", "abcd%FF": "c5h66p7v" },
    decode_base32: { "c4======": "a", c5h66p7vc4: "abcd\xffa", c5h: "" },
    md5: { a: "0cc175b9c0f1b6a831c399e269772661" },
    sha1: { a: "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8" },
  }),
  "Base64 for URLs has no padding": conversions({
    encode_base64url: { "%FB%FF": "-_8" },
    decode_base64url: { "-_8": "\xfb\xff" },
  }),
  "base32 takes another alphabet, and may go without padding": conversions(
    { encode_base32: { ab: "MFRA" }, decode_base32: { MFRA: "ab" } },
    "set_base32_padding off; set_base32_alphabet ABCDEFGHIJKLMNOPQRSTUVWXYZ234567;",
  ),
  "the directives run in order with set and if": {
    server: `location / { set $a $arg_a; set_if_empty $a none; if ($a = none) { set_hmac_sha256 $a key $a; set_encode_hex $a; }
      set_hmac_sha1 $b key $a; set_encode_base64 $b; return 200 "$a $b"; }`,
    requests: {
      "GET /?a=1": "1 4j/rEF+WIiQb8j2xY4zStCCLH1M=",
      "GET /": "3ad3fd094835482a08693c7481b4455c0552d85f9e88bbde615f2cc318d0d4a4 ihlXY/PgFMxt670Pb2ienem+Cjg=",
    },
  },
  "random values keep to their bounds": {
    server: `location / { set_random $r $arg_from 7; set_secure_random_alphanum $a $arg_n; set_secure_random_lcalpha $l 20;
      return 200 "$r $a $l"; }`,
    requests: {
      "GET /?from=7&n=64": { body: /^7 [a-zA-Z\d]{64} [a-z]{20}$/ },
      "GET /?from=9&n=1": { body: /^[789] \w / },
      "GET /?from=-1&n=1": { status: 500, files: { "error.log": /set_random: bad "from" argument: -1/ } },
      "GET /?from=1&n=65": { status: 500, files: { "error.log": /set_random: bad "length" argument: 65/ } },
    },
  },
  "set_rotate goes on from the variable, or else from its location's last value": {
    server: ["a", "b"].map((name) => `location /${name} { set $n $arg_n; set_rotate $n 3 1; return 200 $n; }`).join(""),
    requests: {
      "GET /a1": "1",
      "GET /a2": "2",
      "GET /b": "1",
      "GET /a3": "3",
      "GET /a4": "1",
      "GET /a?n=2": "3",
      "GET /a?n=9": "1",
      "GET /a?n=x": "2",
    },
  },
  "times are formatted": {
    server: `location / { set_local_today $d; set_formatted_gmt_time $g "%Y %%"; set_formatted_local_time $l %H:%M; return 200 "$d $g $l"; }`,
    requests: { "GET /": { body: /^2\d{3}-\d\d-\d\d 2\d{3} % \d\d:\d\d$/ } },
  },
  "a key picks one of a list's upstreams": {
    http: "upstream_list Pool a b c;",
    server: `location / { set_hashed_upstream $u $arg_list $arg_k; return 200 $u; }`,
    requests: {
      "GET /?list=pool&k=a": "b",
      "GET /?list=pool&k=B": "c",
      "GET /?list=pool&k=a-much-longer-key": "b",
      "GET /?list=none": 500,
    },
  },
  "Lua calls the conversions, with its location's settings": {
    server: `location / { set_base32_padding off; content_by_lua_block {
      local set = ndk.set_var
      local function failure(f) return (select(2, pcall(f)):gsub(".-:%d+: ", "")) end
      ngx.say(set.set_encode_base32("a"), set.set_encode_hex(12), set.set_encode_hex(true))
      ngx.say(failure(function() set.set_decode_hex("z") end))
      ngx.say(failure(function() return set.set_hmac_sha1 end))
      ngx.say(failure(function() set.set_md5 = 1 end)) } }`,
    requests: {
      "GET /": [
        "c4313274727565",
        "calling directive set_decode_hex failed with code -1",
        'ndk.set_var: directive "set_hmac_sha1" not found or does not use ndk_set_var_value',
        "not allowed\n",
      ].join("\n"),
    },
  },
});
