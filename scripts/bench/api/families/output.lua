return {
  { "say", 5000, function(i) return ngx.say("row ", i, ": ", true) end },
  { "print", 5000, function() return ngx.print({ "<li>", { "an", " item" }, "</li>" }) end },
}
