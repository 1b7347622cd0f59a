local split = require("ngx.re").split
local match, find, gmatch, sub, gsub = ngx.re.match, ngx.re.find, ngx.re.gmatch, ngx.re.sub, ngx.re.gsub

local AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36"
local LOG_LINE = '203.0.113.9 - ann [18/Nov/2010:11:27:35 +0000] "GET /shop/cart?id=7 HTTP/1.1" 200 5120 "-" "curl/8"'
local PROSE = "The quick brown fox, aged 12, jumps over the lazy dog and then writes home about it. "
local PAGE = ('<li class="item"><a href="/docs/page">the page</a> has <b>more</b> of the same.</li>\n'):rep(600)
local TEXT = PROSE:rep(600)
local TEXT_WITH_END = TEXT .. "Write to ann@example.org by 2031-05-17."
local ACCENTED = ("Zoë a vu le café près de l'hôtel, à 12 pas. "):rep(200)
local ROW = "1042,Ann Lee,ann@example.org,2031-05-17,gold,,12.50,EUR"

local function count(subject, pattern, flags)
  local total = 0
  for m in gmatch(subject, pattern, flags) do total = total + #m[0] end
  return total
end

local function upper(m) return m[1]:upper() end

return {
  { "match-route", 20000, function(i) return #match("/user/" .. i .. "/post", [[^/(\w+)/(\d+)/(\w+)$]], "jo")[2] end },
  { "match-named", 10000, function()
    local m = match(LOG_LINE, [=[^(?<ip>\S+) \S+ (?<user>\S+) \[(?<at>[^\]]+)\] "(?<verb>\w+) (?<path>\S+)]=], "jo")
    return #m.ip + #m.path
  end },
  { "match-no-jit", 10000, function(i) return #match("id=" .. i .. "; theme=dark", [[theme=(\w+)]], "o")[1] end },
  { "match-no-flags", 4000, function(i) return #match("Bearer abc." .. i, [[Bearer\s+(.+)]])[1] end },
  { "match-none", 20000, function() return match(AGENT, "bot|crawler|spider|slurp", "ijo") and 1 or 0 end },
  { "match-utf8", 10000, function(i) return #match("prénom: Zoë " .. i, [[: (\S+) (\d+)]], "jou")[1] end },
  { "match-backreference", 10000, function(i) return #match("<b>" .. i .. "</b>", [[<(\w+)>(.*?)</\1>]], "jo")[2] end },
  { "match-address", 20000, function(i)
    return #match("10.0.3." .. i % 256, [[^(?:(\d{1,3})\.){3}(\d{1,3})$]], "jo")[2]
  end },
  { "find-suffix", 40000, function(i) return find("/img/" .. i .. ".PNG", [[\.(?:png|jpe?g|gif)$]], "ijo") end },
  { "find-group", 20000, function() return (find(AGENT, [[Chrome/(\d+)]], "jo", nil, 1)) end },
  { "find-tokens", 1000, function()
    local position, total = { pos = 1 }, 0
    while find(PROSE, [[\w+]], "jo", position) do total = total + 1 end
    return total
  end },
  { "long-early", 40000, function() return (find(TEXT, [[\d+]], "jo")) end },
  { "long-literal", 200, function() return (find(TEXT_WITH_END, "example", "jo")) end },
  { "long-date", 100, function() return #match(TEXT_WITH_END, [[(\d{4})-(\d\d)-(\d\d)]], "jo")[0] end },
  { "long-email", 20, function() return #match(TEXT_WITH_END, [[[\w.]+@[\w.]+\.\w+]], "jo")[0] end },
  { "long-none", 50, function() return find(TEXT, [[<script|javascript:|onerror\s*=]], "ijo") or 0 end },
  { "long-none-dots", 50, function() return find(TEXT, [[union.+select|drop\s+table]], "isjo") or 0 end },
  { "long-none-no-jit", 20, function() return find(TEXT, [[\bcat\b|\d{3}]], "o") or 0 end },
  { "long-lazy", 100, function() return #match(PAGE .. "</ul>", [[<li(.*?)</ul>]], "sjo")[1] end },
  { "long-utf8", 200, function() return find(ACCENTED, [[thé\s+\w+]], "jou") or 0 end },
  { "gmatch-pairs", 5000, function() return count("a=1; theme=dark; sid=abc123; x=y", [[(\w+)=([^;]*)]], "jo") end },
  { "gmatch-words", 5, function() return count(TEXT, [[\w+]], "jo") end },
  { "gmatch-links", 40, function() return count(PAGE, [[<a href="([^"]+)">(.*?)</a>]], "jo") end },
  { "gmatch-utf8", 20, function() return count(ACCENTED, [[\p{L}+]], "jou") end },
  { "sub-prefix", 20000, function(i) return #sub("/api/v1/items/" .. i, [[^/api/v(\d+)/]], "/$1/", "jo") end },
  { "sub-function", 10000, function(i) return #sub("hello " .. i, [[^(\w)]], upper, "jo") end },
  { "gsub-trim", 10000, function(i) return #gsub("  value " .. i .. "  ", [[^\s+|\s+$]], "", "jo") end },
  { "gsub-none", 20000, function() return #gsub(AGENT, "[<>&]+", "", "jo") end },
  { "gsub-spaces", 10, function() return #gsub(TEXT, [[\s+]], "_", "jo") end },
  { "gsub-tags", 20, function() return #gsub(PAGE, "<[^>]+>", "", "jo") end },
  { "gsub-groups", 50, function() return #gsub(PAGE, [[<b>(.*?)</b>]], "<strong>$1</strong>", "ijo") end },
  { "gsub-function", 20, function() return #gsub(PAGE, [[class="(\w+)"]], upper, "jo") end },
  { "gsub-utf8", 50, function() return #gsub(ACCENTED, "[éèë]", "e", "jou") end },
  { "split-row", 5000, function() return #split(ROW, ",", "jo") end },
  { "split-lines", 100, function() return #split(PAGE, [[\r?\n]], "jo") end },
}
