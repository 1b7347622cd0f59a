-- The parts are fetched at once, and come back in the order asked for, whichever ends first.
local header, article, footer = ngx.location.capture_multi {
    { "/_backend/header", { args = { delay = 0.1 } } },
    { "/_backend/article", { args = { delay = 0.2 } } },
    { "/_backend/footer", { args = { delay = 0.05 } } },
}
if article.status ~= ngx.HTTP_OK then
    return ngx.exit(ngx.HTTP_BAD_GATEWAY)
end

ngx.header.content_type = "text/html; charset=utf-8"
ngx.say('<!doctype html><html lang="en"><title>An assembled page</title>')
ngx.say("<header>", header.body, "</header>")
ngx.say("<main>", article.body, "</main>")
ngx.say("<footer>", footer.body, "</footer></html>")
