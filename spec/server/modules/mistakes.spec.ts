import { expect, test } from "vitest";
import { inspectSite } from "../../../server/site/index.js";
import { folderWith } from "../../support/folder.js";

const ZONE = "limit_conn_zone $uri zone=z:32k;";

test.each([
  ["limit_conn_zone $uri z:1m;", 'invalid parameter "z:1m"'],
  [`${ZONE} ${ZONE}`, 'limit_conn_zone "z" is already bound to key "$uri"'],
  ["limit_conn z 1;", 'no "limit_conn_zone" declares it'],
  [`${ZONE} limit_conn z 0;`, 'invalid number of connections "0"'],
  [`${ZONE} limit_conn z 65536;`, "connection limit must be less 65536"],
  [`${ZONE} limit_conn z 1; limit_conn z 2;`, '"limit_conn" directive is duplicate'],
  ["geo $a { 10.0.0.0/33 a; }", 'invalid network "10.0.0.0/33"'],
  ["geo $a { default a; ranges; }", '"ranges" directive must be the first'],
  ["geo $a { ranges; 10.0.0.2-10.0.0.1 a; }", 'invalid range "10.0.0.2-10.0.0.1"'],
  ["geo $a { ranges; 10.0.0.0/8 a; }", 'invalid range "10.0.0.0/8"'],
  ["geo $a { ranges; 1.0.0.1-1.0.0.5 a; 1.0.0.3-1.0.0.9 b; }", 'range "1.0.0.3-1.0.0.9" overlaps "1.0.0.1-1.0.0.5"'],
  ["geo $a { proxy; }", "invalid number of the geo parameters"],
  ["split_clients $uri $a { 60% a; 40.01% b; }", "percent total is greater than 100%"],
  ["split_clients $uri $a { * a; 1% b; }", "percent total is greater than 100%"],
  ["split_clients $uri $a { 1.001% a; }", 'invalid percent value "1.001%"'],
  ["secure_link_md5 a; secure_link_secret b;", '"secure_link_secret" cannot be mixed with'],
  ["server { valid_referers none; }", "without any valid referer"],
  ["server { valid_referers a.*.b; }", 'invalid hostname or wildcard "a.*.b"'],
  ["server { valid_referers .a.b a.b/c; }", 'conflicting parameter "a.b"'],
  ['sub_filter "" a;', "empty search pattern"],
  ["server { set_hashed_upstream $a pool $uri; }", 'upstream list "pool" not defined yet'],
  ["set_base32_alphabet abc;", "takes an alphabet of 3 bytes but 32 expected"],
  ["server { set_md5 $uri; }", 'duplicate "uri" variable'],
  ["charset a; source_charset b;", 'no "charset_map" between the charsets "b" and "a"'],
  ["charset_map a b { 100 00; }", 'invalid value "100"'],
  ["charset_map a b { } charset_map B A { }", 'duplicate "charset_map"'],
  ["modern_browser lynx 2;", 'unknown browser name "lynx"'],
  ["userid_mark ab;", 'it must be "off" or a single letter'],
  ["dav_access others:r;", 'invalid value "others:r"'],
  ["disable_symlinks off from=/a;", '"from=" cannot be used with "off"'],
  ["server { location / { redis2_pass nowhere; } }", 'no port in upstream "nowhere"'],
  ["server { location / { redis2_raw_query a; redis2_query b; } }", "conflicts with redis2_raw_query"],
  ["mirror /a; mirror off;", '"mirror" directive is duplicate'],
  ["add_trailer a b sometimes;", 'invalid parameter "sometimes"'],
])("%s is a mistake", (text, message) => {
  const { problems } = inspectSite({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": text }) });
  expect(problems.map((problem) => problem.message)).toEqual([expect.stringContaining(message)]);
});
