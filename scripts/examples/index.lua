local examples = {
    { "/wait-all", "Three light threads call three backends at once, and the handler waits for them all." },
    { "/first-answer", "Two mirrors race, and the first answer wins." },
    { "/first-answer?timeout=0.01", "The same race, with a timeout that neither mirror can meet." },
    { "/page", "A page assembled from parallel subrequests by capture_multi." },
    { "/cache/tea", "A slow backend behind a Redis cache. Load it twice." },
    { "/limited", "Five requests in ten seconds for each client, counted in Redis." },
}

ngx.header.content_type = "text/html; charset=utf-8"
ngx.say('<!doctype html><html lang="en"><title>fengari-resty examples</title>')
ngx.say("<h1>fengari-resty examples</h1><p>Each is one Lua file in <code>scripts/examples</code>.</p><dl>")
for _, example in ipairs(examples) do
    ngx.say(('<dt><a href="%s">%s</a></dt><dd>%s</dd>'):format(example[1], example[1], example[2]))
end
ngx.say("</dl></html>")
