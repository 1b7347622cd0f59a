import { play } from "./play.js";

play({
  "a directive's conditions are tested once, before its headers change": {
    server: `location / { more_set_headers -t "text/css; text/plain" "Content-Type: text/html" "After: yes"; return 200; }`,
    requests: { "GET /": { headers: { "content-type": "text/html", after: "yes" } } },
  },
  "a wildcard spares the type and the length": {
    server: `location / {
      more_clear_headers "Content-*";
      more_set_headers "X-*: one";
      content_by_lua_block { ngx.header.Content_Language = "en" ngx.header.X_A = 1 ngx.header.X_B = 2 }
    }`,
    requests: {
      "GET /": { headers: { "content-type": "text/plain", "content-language": null, "x-a": "one", "x-b": null } },
    },
  },
  "a Location that is a path becomes absolute": {
    server: `location / { more_set_headers "Location: /new"; return 201; }`,
    requests: { "GET /": { status: 201, headers: { location: "http://localhost:PORT/new" } } },
  },
  "an invalid Host or Content-Length drops the connection": {
    server: `location /in { more_set_input_headers "Host: $arg_h"; echo $host; }
      location /out { more_set_headers "Content-Length: $arg_n"; echo -n a; }`,
    requests: { "GET /in?h=Other": "other\n", "GET /in?h=a..b": 0, "GET /out?n=1": "a", "GET /out?n=x": 0 },
  },
  "request headers, by type, by presence and by wildcard": {
    server: `location / {
      more_set_input_headers -t text/plain "Typed: yes";
      more_set_input_headers -r "Old: replaced";
      more_clear_input_headers "X-*";
      echo -n "$http_typed|$http_old|$http_x_a";
    }`,
    requests: {
      "GET /\nContent-Type: text/plain\nOld: 1\nX-A: 1": "yes|replaced|",
      "GET /\nContent-Type: text/plain; charset=utf-8": "||",
    },
  },
  "a subrequest hands up a header that nginx knows": {
    server: `location /sub { more_set_input_headers "Referer: sub"; echo -n; }
      location /main { echo_location /sub; echo -n $http_referer; }`,
    requests: { "GET /main": "sub" },
  },
});
