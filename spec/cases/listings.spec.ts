import { MODIFIED, play } from "./play.js";

const FILES = { "html/b <&>.txt": "x".repeat(10_752), "html/A\x01": "", "html/.hidden": "" };
const line = (href: string, text: string, width: number, size: string) =>
  `<a href="${href}">${text}</a>${" ".repeat(50 - width)} 09-Sep-2001 01:46 ${size}\r\n`;
const page = (uri: string, ...lines: string[]) =>
  `<html>\r\n<head><title>Index of ${uri}</title></head>\r\n<body>\r\n<h1>Index of ${uri}</h1><hr><pre>` +
  `<a href="../">../</a>\r\n${lines.join("")}</pre><hr></body>\r\n</html>\r\n`;
const JSON_LISTING =
  `[\r\n{ "name":"A\\u0001", "type":"file", "mtime":"${MODIFIED}", "size":0 },` +
  `\r\n{ "name":"b <&>.txt", "type":"file", "mtime":"${MODIFIED}", "size":10752 }\r\n]`;

play({
  "a listing in HTML escapes names, and may round sizes": {
    server: `autoindex on; location /<r>/ { alias html/; autoindex_exact_size off; }`,
    files: FILES,
    requests: {
      "GET /": page(
        "/",
        line("A%01", "A\x01", 2, "0".padStart(19)),
        line("b%20%3C%26%3E.txt", "b &lt;&amp;&gt;.txt", 9, "10752".padStart(19)),
      ),
      "GET /%3Cr%3E/": { body: /<h1>Index of \/&lt;r&gt;\/<[^]* {5}11K\r\n/ },
      "POST /": 403,
      "GET /missing/": 404,
    },
  },
  "folders come first, and a long name is cut by characters only under UTF-8": {
    server: `autoindex on; location /utf/ { alias html/; charset utf-8; }`,
    files: { [`html/${"é".repeat(30)}`]: "", "html/z/a": "", "html/a": "", "html/indexed/index.html": "index" },
    requests: {
      "GET /": {
        body: /"indexed\/">indexed\/<\/a> {43}\d[^]* -\r\n<a href="z\/"[^]*"a"[^]*>(\xc3\xa9){23}\xc3\.\.&gt;<\/a> \d/,
      },
      "GET /utf/": { body: />(\xc3\xa9){30}<\/a> {21}\d/ },
      "GET /indexed/": "index",
    },
  },
  "a listing may be JSON, JSONP or XML": {
    server: `autoindex on; autoindex_format jsonp; location /xml/ { alias html/; autoindex_format xml; }`,
    files: FILES,
    requests: {
      "GET /": { body: JSON_LISTING, headers: { "content-type": "application/json" } },
      "GET /?callback=a.b_1": {
        body: `/* callback */\r\na.b_1(${JSON_LISTING});`,
        headers: { "content-type": "application/javascript" },
      },
      "GET /?callback=a(1)": 400,
      [`GET /?callback=${"a".repeat(129)}`]: 400,
      "GET /xml/": {
        body: /^<\?xml version="1.0"\?>\r\n<list>\r\n.*\r\n<file mtime="2001-09-09T01:46:40Z" size="10752">b &lt;&amp;&gt;.txt<\/file>\r\n<\/list>\r\n$/,
        headers: { "content-type": "text/xml; charset=utf-8" },
      },
    },
  },
  "empty_gif and stub_status answer GET and HEAD": {
    server: `location /gif { empty_gif; } location /status { stub_status; }`,
    requests: {
      "GET /gif": { body: /^GIF89a[^]{36};$/, headers: { "content-type": "image/gif" } },
      "GET /gif\nIf-Modified-Since: Mon, 28 Sep 1970 06:00:00 GMT": 304,
      "POST /gif": 405,
      "POST /status": 405,
      "GET /status": {
        body: /^Active connections: \d \nserver accepts handled requests\n ([56]) \1 5 \nReading: 0 Writing: 1 Waiting: \d \n$/,
      },
    },
  },
});
