import { play } from "./play.js";

const files = { "html/digits": "0123456789" };
const part = (range: string, text: string) =>
  `\r\n--\\d{20}\r\nContent-Type: text/plain\r\nContent-Range: bytes ${range}/10\r\n\r\n${text}`;
const unsatisfiable = { status: 416, headers: { "content-range": "bytes */10" } };

play({
  "a range that cannot be read is a 416, and ranges that save nothing are the whole file": {
    files,
    requests: {
      "GET /digits\nRange: bytes=1": unsatisfiable,
      "GET /digits\nRange: bytes=a-": unsatisfiable,
      "GET /digits\nRange: bytes=1-2,": unsatisfiable,
      "GET /digits\nRange: bytes=-0": unsatisfiable,
      "GET /digits\nRange: BYTES= 1 - 2": { status: 206, body: "12" },
      "GET /digits\nRange: bytes=0-,0-": "0123456789",
      "GET /digits\nRange: lines=1-2": "0123456789",
    },
  },
  "several ranges come as parts": {
    files,
    requests: {
      "GET /digits\nRange: bytes=0-1,20-30,-2": {
        status: 206,
        complete: true,
        headers: { "content-type": /^multipart\/byteranges; boundary=\d{20}$/ },
        body: new RegExp(`^${part("0-1", "01")}${part("8-9", "89")}\r\n--\\d{20}--\r\n$`),
      },
    },
  },
  "a file's range and date go by the status that a filter leaves": {
    server: "header_filter_by_lua_block { ngx.status = 403 }",
    files,
    requests: {
      "GET /digits\nRange: bytes=20-": { status: 403, body: "0123456789", headers: { "last-modified": null } },
    },
  },
  "a file's name need not be UTF-8": {
    http: `init_by_lua_block { local file = io.open(ngx.config.prefix() .. "html/caf\\233", "w") file:write("found") file:close() }`,
    files,
    requests: { "GET /caf%E9": "found", "GET /caf%C3%A9": 404 },
  },
});
