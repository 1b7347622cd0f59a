import { play } from "./play.js";

play({
  "a coroutine lasts through its request's phases": {
    server: `
      location = / {
        access_by_lua_block { ngx.ctx.next = coroutine.wrap(function() for n = 1, 9 do coroutine.yield(n) end end) }
        content_by_lua_block { ngx.print(ngx.ctx.next(), ngx.ctx.next()) }
      }`,
    requests: { "GET /": "12" },
  },
  "a coroutine from the init phase is unknown to a handler, and works in a filter": {
    http: `init_by_lua_block { EARLY = coroutine.create(function() return "result" end) }`,
    server: `
      location = /handler { content_by_lua_block { ngx.print(coroutine.status(EARLY), " ", pcall(coroutine.resume, EARLY)) } }
      location = /filter {
        return 200;
        header_filter_by_lua_block { ngx.header.got = select(2, coroutine.resume(EARLY)) }
      }`,
    requests: { "GET /handler": "dead falseno co ctx found", "GET /filter": { headers: { got: "result" } } },
  },
  "the log phase cannot resume a coroutine, or ask for its status": {
    server: `location / {
      content_by_lua_block { ngx.ctx.co = coroutine.create(function() end) }
      log_by_lua_block {
        ngx.log(ngx.ERR, select(2, pcall(coroutine.resume, ngx.ctx.co)), "|", select(2, pcall(coroutine.status, ngx.ctx.co)))
      }
    }`,
    requests: { "GET /": { files: { "error.log": /API disabled in the context of log_by_lua\*\|API disabled/ } } },
  },
  "captures go before the waiters of semaphores, and those wake one semaphore at a time": {
    http: "init_by_lua_block { ORDER = {} }",
    server: `
      location = /inner { content_by_lua_block { table.insert(ORDER, "inner") } }
      location = / { content_by_lua_block {
        local semaphore = require "ngx.semaphore"
        local a, b = semaphore.new(), semaphore.new()
        local threads = {}
        for index, gate in ipairs { a, b, a } do
          threads[index] = ngx.thread.spawn(function() gate:wait(20) table.insert(ORDER, index) end)
        end
        a:post(2)
        b:post()
        ngx.location.capture("/inner")
        table.insert(ORDER, "parent")
        for _, thread in ipairs(threads) do ngx.thread.wait(thread) end
        ngx.print(table.concat(ORDER, " "))
      } }`,
    requests: { "GET /": "inner parent 1 3 2" },
  },
});
