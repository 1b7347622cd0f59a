std = "ngx_lua"
max_line_length = 120
exclude_files = { "node_modules", "dist" }
files["**/*_spec.lua"] = { std = "+busted" }
