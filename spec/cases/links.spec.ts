import { createHash } from "node:crypto";
import { play } from "./play.js";

const md5 = (text: string, encoding: "hex" | "base64url") => createHash("md5").update(text).digest(encoding);
const signed = (expires: string, path = "/a") => `GET /a?s=${md5(`${expires}${path} key`, "base64url")}&e=${expires}`;
const from = (referer: string) => `GET /\nReferer: ${referer}`;

play({
  "a signed link is good until it expires": {
    server: `secure_link_md5 "$secure_link_expires$uri key";
      location /a { secure_link $arg_s,$arg_e; return 200 [$secure_link]; }
      location /ever { secure_link $arg_s; return 200 [$secure_link$secure_link_expires]; }`,
    requests: {
      [signed("9999999999")]: "[1]",
      [signed("1000")]: "[0]",
      [signed("9999999999", "/b")]: "[]",
      [signed("")]: "[]",
      [signed("0")]: "[]",
      [`GET /ever?s=${md5("/ever key", "base64url")}==`]: "[1]",
      "GET /ever": "[]",
    },
  },
  "with a secret, the link follows its MD5 in the URI": {
    server: `secure_link_secret key; return 200 [$secure_link];`,
    requests: {
      [`GET /p/${md5("a/b%20c?dkey", "hex").toUpperCase()}/a/b%20c?d`]: "[a/b%20c?d]",
      [`GET /p/${md5("akey", "hex")}/b`]: "[]",
      [`GET /${md5("akey", "hex")}/a`]: "[]",
    },
  },
  "a referer is valid by its host, its path or a pattern": {
    server: `server_name ~^own\\d$; valid_referers server_names *.a.test b.* c.test/shop/ ~\\.d\\.test/x;
      return 200 [$invalid_referer];`,
    requests: {
      "GET /": "[1]",
      [from("a.test")]: "[1]",
      [from("HTTPS://WWW.A.test:8443/")]: "[]",
      [from("http://a.test/")]: "[1]",
      [from("http://b.example.org")]: "[]",
      [from("http://c.test:80/shop/1")]: "[]",
      [from("http://c.test/other")]: "[1]",
      [from("http://w.D.test/x")]: "[]",
      [from("http://localhost/")]: "[]",
      [from("http://own1/")]: "[]",
    },
  },
  "none and blocked stand for a missing referer and one with no scheme": {
    server: `location / { valid_referers none blocked a.test; return 200 [$invalid_referer]; }
      location /unchecked { return 200 [$invalid_referer]; }`,
    requests: {
      "GET /": "[]",
      [from("hidden")]: "[]",
      [from("http://localhost/")]: "[1]",
      "GET /unchecked\nReferer: http://b.test/": "[]",
    },
  },
});
