import { play } from "./play.js";

/** Of the password "sésame". */
const HASHES = {
  des: "abXt5P3WjdfJE",
  md5: "$1$saltsalt$L32LRA1aCOPagi/CDImQj/",
  sha256: "$5$pinch$XrvRGL/yvbX1fXBZI7mNPzL1uWIlV878ge1.qA2tHRA",
  sha512:
    "$6$rounds=1001$0123456789abcdef$/sRLk90MGjBRdCFp7u00iqYd2hZnTB.yskt3eN7C8MdO814j1slSrO2Bj4SV5iEHj5ZlN2CK7dD1K18fg0kE9.",
  bcrypt: "$2y$04$abcdefghijklmnopqrstuuRYHuwq6VOVEg5t5gHn6M9LpGL5NoXYi",
  apr1: "$apr1$pinch$HT/j8Yw6FmpCN9IitTIrH.",
  sha: "{SHA}i69eePmkar6dL/jZzqrSAvOgn7E=",
  ssha: "{SSHA}FOwdRDmHeOZI3jAIW7GsVy44P/BwaW5jaA==",
  plain: "{PLAIN}s\xc3\xa9same",
};

const LONG = "$6$x$awiwAhTG.MfmjoZxjGPujqISqxqBzHfhqQjHiFRdn1g69TEdmwSj9fURcnUeJ.JCc9xCMglsZbXW3oWkfljvM1";

const as = (credentials: string, path = "/") =>
  `GET ${path}\nAuthorization: Basic ${Buffer.from(credentials).toString("base64")}`;
const GUARD = "auth_basic Cave; auth_basic_user_file users;";
const ADA = { users: "ada:{PLAIN}open\n" };
const refused = (log: RegExp) => ({
  status: 401,
  headers: { "www-authenticate": 'Basic realm="Cave"' },
  files: { "error.log": log },
});

play({
  "each kind of hash takes its password and no other": {
    server: `location / { ${GUARD} echo $remote_user; }`,
    files: {
      users: Object.entries({ ...HASHES, long: LONG })
        .map((fields) => `${fields.join(":")}\n`)
        .join(""),
    },
    requests: {
      ...Object.fromEntries(
        Object.keys(HASHES).flatMap((user) => [
          [as(`${user}:sésame`), `${user}\n`],
          [as(`${user}:sesame`), 401],
          [as(`${user}:`), 401],
        ]),
      ),
      [as(`long:${"long".repeat(40)}`)]: "long\n",
    },
  },
  "the file has comments, and a user's first line holds": {
    server: `location / { ${GUARD} echo ok; }`,
    files: { users: "#old:{PLAIN}a\r\nada:{PLAIN}a:a comment\r\nada:{PLAIN}b\nbare:a\nlocked:!\nlast:{PLAIN}a" },
    requests: {
      "GET /": refused(/\[info\] .* no user\/password was provided/),
      [as("ada:a")]: 200,
      [as("ada:b")]: refused(/\[error\] .* user "ada": password mismatch/),
      [as("ad:a")]: refused(/\[error\] .* user "ad" was not found in ".*users"/),
      [as("#old:a")]: 401,
      [as("bare:a")]: 401,
      [as("locked:!")]: 401,
      [as("last:a")]: 200,
      [as("ada")]: 401,
      "GET /\nAuthorization: Basic YWRh*OmE=": 401,
    },
  },
  "the realm and the file may be variables, and a missing file is a 403": {
    server: `auth_basic $arg_realm; auth_basic_user_file $arg_file;
      location / { echo ok; } location /open { auth_basic off; echo ok; }`,
    files: ADA,
    requests: {
      "GET /?realm=Den": { status: 401, headers: { "www-authenticate": 'Basic realm="Den"' } },
      "GET /?realm=off": 200,
      "GET /open": 200,
      [as("ada:open", "/?file=users")]: 200,
      [as("ada:open", "/?file=none")]: { status: 403, files: { "error.log": /open\(\) ".*none" failed \(2: / } },
    },
  },
  "under satisfy any, a later check that allows takes the challenge back": {
    server: `location / { satisfy any; ${GUARD} deny all; auth_request /ask; echo ok; }
      location /ask { if ($http_pass) { return 204; } return 403; }`,
    files: ADA,
    requests: {
      "GET /": refused(/no user/),
      "GET /\nPass: 1": { body: "ok\n", headers: { "www-authenticate": null } },
      [as("ada:open")]: "ok\n",
    },
  },
  "it guards only some methods under limit_except": {
    server: `location / { limit_except GET { ${GUARD} } }`,
    files: { ...ADA, "html/a": "a" },
    requests: { "GET /a": "a", "DELETE /a": 401 },
  },
  "auth_delay holds back the 401 of any access check": {
    server: `auth_delay 100ms; add_header Time $request_time always;
      location / { ${GUARD} } location /any { satisfy any; ${GUARD} }
      location /lua { access_by_lua_block { ngx.exit(401) } }`,
    files: ADA,
    requests: Object.fromEntries(
      ["/", "/any", "/lua"].map((path) => [`GET ${path}`, { status: 401, headers: { time: /^(?!0\.0[0-8])/ } }]),
    ),
  },
});
