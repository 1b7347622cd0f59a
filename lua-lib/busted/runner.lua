-- A spec that can run by itself starts with `require "busted.runner"()`. Here the runner is running already.

return function() end
