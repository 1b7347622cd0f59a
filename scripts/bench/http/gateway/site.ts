import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { scratchFolder } from "../scratch.js";

const LUA = resolve("scripts/bench/http/gateway");

export const PAGE = "<p>A line of a page of 8 KB</p>\n".repeat(256);

/** A temporary folder that holds the page. */
export function makeRoot(): string {
  const root = scratchFolder();
  writeFileSync(join(root, "page.html"), PAGE);
  return root;
}

/** The `http` block of a gateway, for nginx and for the product. */
export const gatewaySite = (port: number, upstreamPort: number, root: string): string => `
  lua_shared_dict counts 1m;
  proxy_cache_path cache keys_zone=answers:1m use_temp_path=off;
  upstream backend { server 127.0.0.1:${upstreamPort}; keepalive 64; keepalive_requests 100000000; }
  server {
    listen 127.0.0.1:${port};
    proxy_http_version 1.1;
    proxy_set_header Connection "";
    location = /hello { return 200 hello; }
    location /static/ { alias "${root}/"; }
    location /proxy/ { proxy_pass http://backend; }
    location /gateway/ {
      access_by_lua_file "${LUA}/access.lua";
      header_filter_by_lua_file "${LUA}/header-filter.lua";
      proxy_pass http://backend;
    }
    location /cached/ {
      proxy_cache answers;
      proxy_cache_valid 1h;
      add_header X-Cache $upstream_cache_status;
      proxy_pass http://backend;
    }
  }`;
