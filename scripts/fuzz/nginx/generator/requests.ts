import { CHUNKED, type Request } from "../scenario.js";
import type { Vocabulary } from "./vocabulary.js";

const ENDINGS = [
  "/",
  "%20y.txt",
  "+y",
  "%2By",
  "%26r=1",
  "%3Fq",
  "%25",
  "%2541",
  "%23",
  "%C3%A9",
  "%FF",
  ";v",
  ".",
  "/.",
];
const BEGINNINGS = ["/", "/.", "/z/..", "/z/%2e%2E", "/%2F"];
const QUERIES = [
  "",
  "q=1",
  "q=1",
  "q=x",
  "q=",
  "q",
  "Q=1",
  "q=1&q=2",
  "r=1&q=x.txt",
  "q=a%20b+c",
  "q=%26&r=%2F",
  "&",
  "q=1?r",
];

const HEADERS = [
  ["X-One: 1"],
  ["X-One: x"],
  ["X-One:"],
  ["X-One: 1", "x-one: 2"],
  ["Cookie: c=1"],
  ["Cookie: d=1; C=x;c=2"],
  ["Cookie: d=1", "Cookie: c=2"],
];

const CONDITIONS = [
  "If-Modified-Since: Sun, 09 Sep 2001 01:46:40 GMT",
  "If-Modified-Since: Mon, 10 Sep 2001 00:00:00 GMT",
  "If-Unmodified-Since: Sat, 08 Sep 2001 00:00:00 GMT",
  "If-None-Match: *",
  'If-None-Match: W/"v1"',
  'If-Match: "v1"',
  'If-Range: "v1"',
];

const RANGES = ["0-3", "2-", "-4", "0-999", "999-", "3-1", "1", "0-1,4-5"];

function path(words: Vocabulary): string {
  let path = words.path();
  if (words.chance(0.1)) path = path.replace(/\/[^/]*$/, words.pick(["/", "", "/none"])) || "/";
  if (words.chance(0.25)) path += words.pick(ENDINGS);
  if (words.chance(0.05)) path = path.replace(/[ax]/, (letter) => `%${letter.charCodeAt(0).toString(16)}`);
  return words.chance(0.1) ? words.pick(BEGINNINGS) + path : path;
}

export function request(words: Vocabulary): Request {
  const method = words.pick(["GET", "GET", "GET", "GET", "GET", "GET", "HEAD", "POST", "POST", "PUT"]);
  const version = words.chance(0.15) ? "1.0" : "1.1";
  const hasBody = words.chance(method.startsWith("P") ? 0.8 : 0.03);
  const headers = [
    ...words.maybe(0.5, () => words.pick(HEADERS)).flat(),
    ...words.maybe(0.02, () => `Cookie: ${words.pick(["d=1, c = 3", "c", 'c="a;b"', "cc=1; c=", "c=1,2"])}`),
    ...words.maybe(0.12, () => words.pick(CONDITIONS)),
    ...words.maybe(0.1, () => `Range: bytes=${words.pick(RANGES)}`),
    ...words.maybe(0.3, () => `X-Reply: ${words.reply()}`),
    ...words.maybe(hasBody ? 0.5 : 0, () => "Content-Type: application/x-www-form-urlencoded"),
    ...words.maybe(hasBody && version === "1.1" ? 0.2 : 0, () => CHUNKED),
  ];
  const target = path(words) + (words.chance(0.55) ? `?${words.pick(QUERIES)}` : "");
  return { method, target, version, headers, body: hasBody ? words.pick(["q=body", "q=a+b&q=2", "text"]) : "" };
}
