import { play } from "./play.js";

const PARTS = `
  location /slow { echo_sleep 0.03; echo slow; }
  location /fast { echo "fast $args"; }
  location /show { echo -n "$echo_request_method $args [$http_content_length] "; echo_request_body; echo; }`;

play({
  "only what is written as an option is one": {
    server: `location / { set $n -n; echo -n a; echo -x b; echo -- -n c; echo $n d; echo "" e; echo -; }`,
    requests: { "GET /": "ab\n-n c\n-n d\n e\n-\n" },
  },
  "the output of subrequests keeps its order": {
    server: `${PARTS}
      location /nested { echo_location_async /slow; echo_location_async /fast?inner; echo nested; }
      location /all { echo first; echo_location_async /nested; echo_location /fast outer; echo_flush; echo last; }`,
    requests: {
      "GET /all": { body: "first\nslow\nfast inner\nnested\nfast outer\nlast\n", complete: true },
      "HEAD /all": "",
    },
  },
  "a file waits for its turn, and the whole is compressed once": {
    server: `${PARTS} gzip on; gzip_types text/plain;
      location = / { echo_location_async /slow; echo_location_async /f; echo_location_async /f; echo end; }`,
    files: { "html/f": "x".repeat(200_000) },
    requests: {
      "GET /\nAccept-Encoding: gzip": {
        body: `slow\n${"x".repeat(400_000)}end\n`,
        headers: { "content-encoding": "gzip" },
      },
    },
  },
  "a subrequest has a method, a query and a body": {
    server: `${PARTS}
      location /own { echo_subrequest PUT /show -q a=1 -b hello; echo_subrequest_async POST /show?b=2 -f body.txt; }
      location /inherited { echo_subrequest DELETE /show; echo_subrequest HEAD /show; echo done; }
      location /proxied { echo_subrequest POST /proxy -b sent; }
      location /proxy { proxy_pass http://127.0.0.1:PORT/backend; }
      location /backend { echo_read_request_body; echo $request_method $echo_request_body; }
      location /option { echo_subrequest GET /show -z 1; }
      location /missing { echo_subrequest POST /show -f none.txt; }`,
    files: { "body.txt": "a file" },
    requests: {
      "POST /own\n\nignored": "PUT a=1 [5] hello\nPOST b=2 [6] a file\n",
      "POST /inherited\n\nouter": "DELETE  [5] outer\ndone\n",
      "GET /proxied": "POST sent\n",
      "GET /option": { status: 0, files: { "error.log": /unknown option for echo_subrequest\*: -z/ } },
      "GET /missing": { status: 0, files: { "error.log": /none\.txt" failed \(2: No such file/ } },
    },
  },
  "a subrequest that fails cuts the response short": {
    server: `location /fails { content_by_lua_block { ngx.sleep(0.01) ngx.exit(ngx.ERROR) } }
      location /outer { echo before; echo_flush; echo_location_async /fails; echo after; }
      location /unsafe { echo_location_async /../x; }`,
    requests: { "GET /outer": { body: "before\n", complete: false }, "GET /unsafe": 0 },
  },
  echo_foreach_split: {
    server: `${PARTS}
      location /list {
        echo_foreach_split -- -- $arg_a; echo "<$echo_it>"; echo_location_async /fast $echo_it; echo_end;
        echo "[$echo_it]";
      }
      location /nested { echo_foreach_split , a,b; echo_foreach_split , c; echo_end; echo_end; }
      location /stray { echo_end; }`,
    requests: {
      "GET /list?a=x----y--": "<x>\nfast x\n<y>\nfast y\n[]\n",
      "GET /list": "[]\n",
      "GET /nested": 500,
      "GET /stray": 0,
    },
  },
  "echo_before_body and echo_after_body surround any handler's body": {
    server: `${PARTS}
      location /f { echo_before_body -n "<$uri>"; echo_before_body 1; echo_after_body "$status"; }
      location /sub { echo_before_body head; echo_after_body foot; echo_location_async /slow; }`,
    files: { "html/f": "file\n" },
    requests: {
      "GET /f\nRange: bytes=0-1": {
        body: "</f>1\nfile\n200\n",
        headers: { "content-length": null, "accept-ranges": null },
      },
      "HEAD /f": "",
      "GET /sub": "head\nslow\nfoot\n",
    },
  },
  "counts and durations are checked": {
    server: `location /many { echo_duplicate $arg_n abc; }
      location /sleep { echo_sleep $arg_s; echo -n woke; }
      location /timer { echo_blocking_sleep 0.02; echo $echo_timer_elapsed; }
      location /body { client_body_in_file_only clean; echo_read_request_body; echo "[$echo_request_body]"; echo_request_body; }`,
    requests: {
      "GET /many?n=1_000_000": "abc".repeat(1_000_000),
      "GET /many?n=0": "",
      "GET /many?n=x": 500,
      "GET /sleep?s=.001": "woke",
      "GET /sleep?s=0.0001": 400,
      "GET /timer": { body: /^(?!0\.00)\d+\.\d{3}\n$/ },
      "POST /body\n\nin a file": "[]\nin a file",
    },
  },
});
