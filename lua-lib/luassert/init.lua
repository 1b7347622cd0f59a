-- `require "luassert"`: the `assert` object, with every built-in assertion registered.

require "luassert.assertions"
require "luassert.spy_assertions"

return require "luassert.assert"
