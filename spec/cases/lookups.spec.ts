import { play } from "./play.js";

const answers = (values: Record<string, string>) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [`GET /?k=${key}`, value]));
const SHOW = "return 200 $v;";

play({
  "geo takes the narrowest network that is left": {
    http: `geo $arg_k $v { default none; 10.0.0.0/8 wide; include more; 10.1.2.3/20 odd; 10.9.0.0/16 gone;
      delete 10.9.0.0/16; 2001:db8::/32 six; 255.255.255.255 invalid; }`,
    server: SHOW,
    files: { more: "10.1.0.0/16 old; 10.1.0.0/16 narrow;" },
    requests: answers({
      "10.1.15.255": "odd",
      "10.1.16.0": "narrow",
      "10.9.0.1": "wide",
      "::ffff:10.2.0.1": "wide",
      "010.2.0.1": "wide",
      "2001:DB8::1": "six",
      "::1": "none",
      "11.0.0.0": "none",
      word: "invalid",
    }),
  },
  "a range may lie within an earlier one, and only a whole one is deleted": {
    http: `geo $arg_k $v { ranges; default none; 10.0.0.10-10.2.0.20 outer; 10.0.0.12-10.0.0.13 inner;
      10.1.0.0-10.1.255.255 block; 9.0.0.1-9.0.0.5 gone; delete 9.0.0.1-9.0.0.5; delete 10.0.0.12-10.0.0.12; }`,
    server: SHOW,
    requests: answers({
      "10.0.0.9": "none",
      "10.0.0.11": "outer",
      "10.0.0.12": "inner",
      "10.0.0.13": "inner",
      "10.0.0.14": "outer",
      "10.1.7.7": "block",
      "10.2.0.20": "outer",
      "10.2.0.21": "none",
      "9.0.0.3": "none",
      "::1": "none",
    }),
  },
  "geo believes its proxies' X-Forwarded-For": {
    http: ["", "proxy_recursive;"]
      .map(
        (option, n) => `geo $v${n} { proxy 127.0.0.1; proxy 10.0.0.0/8; ${option} 10.0.0.0/8 in; 192.0.2.0/24 out; }`,
      )
      .join(""),
    server: "return 200 $v0,$v1;",
    requests: { "GET /": ",", "GET /\nX-Forwarded-For: 10.0.0.1, 192.0.2.1\nX-Forwarded-For: 10.0.0.2": "in,out" },
  },
  "a map's keys may be any bytes, and a host name loses its final dot for patterns too": {
    http: `map $http_k $v { hostnames; caf\xc3\xa9 french; ~^a\\.test$ pattern; }`,
    server: SHOW,
    requests: { "GET /\nK: CAF\xc3\xa9": "french", "GET /\nK: a.test.": "pattern" },
  },
  "split_clients puts each value where nginx does": {
    http: `split_clients $arg_k $v { 20.5% a; 30% b; 0.01% rare; * c; } split_clients $arg_k $w { 50% half; }`,
    server: "return 200 $v$w;",
    requests: answers({
      "": "ahalf",
      1: "bhalf",
      22: "c",
      333: "bhalf",
      4444: "c",
      55555: "c",
      "a-longer-client-name": "ahalf",
    }),
  },
});
