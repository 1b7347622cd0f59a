// Cookies' flags, forced ranges, stored files, and the limits of an upstream's servers.

import { MODIFIED, play } from "./play.js";

const BACK = "http://127.0.0.1:PORT";

const cookie = (sent: string, received: string) => [
  `GET /front\nGive: ${sent}`,
  { headers: { "set-cookie": received } },
];

play({
  "proxy_cookie_flags follows the first rule for a cookie's name": {
    server: `location /back { add_header Set-Cookie $http_give; return 200; }
      location /front { proxy_pass ${BACK}/back; proxy_cookie_flags one secure samesite=lax;
        proxy_cookie_flags ~^t nosecure nosamesite httponly; proxy_cookie_flags ~e$ $arg_none odd; }`,
    requests: Object.fromEntries([
      cookie("ONE=1;path=/", "ONE=1; path=/; Secure; SameSite=Lax"),
      cookie("one=1; secure; samesite=LAX", "one=1; secure; samesite=LAX"),
      cookie("one=1; samesite=None", "one=1; SameSite=Lax; Secure"),
      cookie("Two=2; Secure; SameSite=Strict; a=b", "Two=2; a=b; HttpOnly"),
      cookie("five=5;Secure", "five=5;Secure"),
      cookie("one", "one"),
    ]),
  },
  "proxy_force_ranges cuts one range from an answer of known length": {
    server: `location /back { return 200 0123456789; } location /chunks { echo -n 0123456789; }
      location /front/ { proxy_pass ${BACK}/; proxy_force_ranges on; proxy_http_version 1.1; }`,
    requests: {
      "GET /front/back": { body: "0123456789", headers: { "accept-ranges": "bytes" } },
      "GET /front/back\nRange: bytes=3-5": { status: 206, body: "345", headers: { "content-range": "bytes 3-5/10" } },
      "GET /front/back\nRange: bytes=0-1,4-5": "0123456789",
      "GET /front/back\nRange: bytes=20-": 416,
      "GET /front/chunks\nRange: bytes=3-5": "0123456789",
    },
  },
  "max_ranges limits the ranges, or turns them off": {
    files: { a: "0123456789" },
    server: "location /one/ { alias ./; max_ranges 1; } location /none/ { alias ./; max_ranges 0; }",
    requests: {
      "GET /one/a\nRange: bytes=3-5": { status: 206, body: "345" },
      "GET /one/a\nRange: bytes=0-1,4-5": "0123456789",
      "GET /none/a\nRange: bytes=3-5": { body: "0123456789", headers: { "accept-ranges": null } },
    },
  },
  "proxy_store saves a 200 with its date, and nothing else": {
    files: { "origin/a/b": "text" },
    server: `root copies; location /back/ { alias origin/; } location /stored/ { alias copies/front/; }
      location /front/ { proxy_pass ${BACK}/back/; proxy_store on; }
      location /named { proxy_pass ${BACK}/back/a/b; proxy_store $document_root/$arg_name; }`,
    requests: {
      "HEAD /front/a/b": 200,
      "GET /stored/a/b?before": 404,
      "GET /front/a/b": { body: "text", files: { "copies/front/a/b": "text" } },
      "GET /stored/a/b": { headers: { "last-modified": MODIFIED } },
      "GET /front/missing": 404,
      "GET /stored/missing": 404,
      "GET /named?name=c": { files: { "copies/c": "text" } },
    },
  },
  "max_conns passes over a server that is full": {
    http: `upstream u { server 127.0.0.1:PORT max_conns=1; }
      upstream v { zone v 64k; server 127.0.0.1:PORT max_conns=1; server unix:spare backup; }`,
    server: `add_header Tried $upstream_addr always; location /ok { return 200; }
      location ~ ^/to/(\\w+)(.*) { proxy_pass http://$1$2; }`,
    requests: {
      "GET /to/u/to/u/ok": { status: 502, headers: { tried: "u | 127.0.0.1:PORT" } },
      "GET /to/u/ok": 200,
      "GET /to/v/to/v/ok": { status: 502, headers: { tried: /^unix:spare.* \| 127/ } },
      "GET /to/v/ok": 200,
    },
  },
});
