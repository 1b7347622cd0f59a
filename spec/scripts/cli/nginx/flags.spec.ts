import { expect, test } from "vitest";
import { CONFIGURE_ARGUMENTS } from "../../../../runtime/ngx/build.js";
import { parseFlags } from "../../../../scripts/cli/nginx/flags.js";
import { GRAMMAR } from "../../../../server/site/index.js";

test("letters may be joined, and a value may follow its letter at once", () => {
  expect(parseFlags(["-tq", "-p/srv/app", "-qc", "my.conf", "-g", "-daemon off;"])).toMatchObject({
    tests: true,
    isQuiet: true,
    dumps: false,
    config: "/srv/app/my.conf",
    globals: "-daemon off;",
  });
});

test("the configuration and the error log start from the prefix", () => {
  expect(parseFlags(["-p", "/srv"])).toMatchObject({ config: "/srv/conf/nginx.conf", errorLog: "/srv/logs/error.log" });
  expect(parseFlags(["-p", "/srv", "-c", "/etc/a.conf", "-e", "stderr"])).toMatchObject({
    config: "/etc/a.conf",
    errorLog: "stderr",
  });
});

test.each([
  [["-x"], 'invalid option: "x"'],
  [["--help"], 'invalid option: "-"'],
  [["start"], 'invalid option: "start"'],
  [["-s", "restart"], 'invalid option: "-s restart"'],
  [["-p"], 'option "-p" requires directory name'],
  [["-tc"], 'option "-c" requires file name'],
])("%j is refused", (args, message) => {
  expect(() => parseFlags(args)).toThrow(message);
});

/** A directive of each module that `-V` speaks of. */
const DIRECTIVES = {
  ssl: "ssl_certificate",
  v2: "http2",
  realip: "set_real_ip_from",
  sub: "sub_filter",
  gunzip: "gunzip",
  gzip_static: "gzip_static",
  auth_request: "auth_request",
  secure_link: "secure_link",
  stub_status: "stub_status",
  addition: "add_before_body",
  slice: "slice",
  dav: "dav_methods",
  random_index: "random_index",
  ssi: "ssi",
  fastcgi: "fastcgi_pass",
  uwsgi: "uwsgi_pass",
  scgi: "scgi_pass",
  grpc: "grpc_pass",
  memcached: "memcached_pass",
};

test("the modules that -V names are here, and those that it denies are not", () => {
  const working = GRAMMAR.workingDirectives;
  const truth = Object.entries(DIRECTIVES).map(
    ([name, directive]) => `--with${working.includes(directive) ? "" : "out"}-http_${name}_module`,
  );
  expect(CONFIGURE_ARGUMENTS.match(/--with\w*-http_\S+/g)).toEqual(truth);
});
