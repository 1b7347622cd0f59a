import { MODIFIED, play } from "./play.js";

const DAV = "dav_methods PUT DELETE MKCOL COPY MOVE;";
const to = (request: string, destination: string) => `${request}\nDestination: ${destination}`;

play({
  "PUT stores a file, with the time that it is given": {
    server: `${DAV} location /deep { create_full_put_path on; } location /closed { dav_methods off; }`,
    files: { "html/folder/a": "" },
    requests: {
      [`PUT /a%20b\nDate: ${MODIFIED}\n\nfirst`]: { status: 201, headers: { location: "http://localhost:PORT/a%20b" } },
      "GET /a%20b": { body: "first", headers: { "last-modified": MODIFIED } },
      [`PUT /a%20b\n\n${"x".repeat(50_000)}`]: { status: 204, files: { "html/a b": /^x{50000}$/ } },
      "PUT /empty\nContent-Length: 0": { status: 201, files: { "html/empty": "" } },
      "PUT /missing/a\n\na": 500,
      "PUT /deep/er/a\n\na": { status: 201, files: { "html/deep/er/a": "a" } },
      "PUT /folder\n\na": 409,
      "PUT /folder/\n\na": 409,
      "PUT /a\nContent-Range: bytes 0-0/2\n\na": 501,
      "PUT /closed\n\na": 405,
    },
  },
  "MKCOL makes a folder, and DELETE removes one with all in it": {
    server: `${DAV} location /kept { min_delete_depth 2; }`,
    files: { "html/full/a": "", "html/kept/a": "" },
    requests: {
      "MKCOL /new/": 201,
      "MKCOL /new/?again": 405,
      "MKCOL /bare": 409,
      "MKCOL /no/parent/": 409,
      "MKCOL /body/\n\na": 415,
      "DELETE /full": 409,
      "DELETE /full/\nDepth: 0": 400,
      "DELETE /full/": 204,
      "DELETE /full/a": 404,
      "DELETE /kept/": 409,
      "DELETE /kept/a": 204,
    },
  },
  "COPY and MOVE take files and folders to a destination on the same site": {
    server: DAV,
    files: { "html/a": "a", "html/b": "b", "html/tree/inner/c": "c", "html/old/d": "" },
    requests: {
      [to("COPY /a", "http://localhost:80/a%2Bcopy")]: { status: 204, files: { "html/a+copy": "a" } },
      "GET /a+copy": { headers: { "last-modified": MODIFIED } },
      [to("COPY /a\nOverwrite: F", "/b")]: 412,
      [to("MOVE /b", "/made/b")]: { status: 204, files: { "html/made/b": "b" } },
      "GET /b": 404,
      [to("COPY /tree/", "/old/")]: { status: 201, files: { "html/old/inner/c": "c" } },
      "GET /old/d": 404,
      [to("MOVE /tree/", "/moved/")]: { status: 201, files: { "html/moved/inner/c": "c" } },
      "COPY /a": 400,
      [to("COPY /a", "http://other.test/x")]: 400,
      [to("COPY /a", "/%2E%2E/x")]: 400,
      [to("COPY /a", "/x/")]: 409,
      [to("COPY /a", "/old")]: 409,
      [to("COPY /old", "/x")]: 400,
      [to("COPY /gone", "/x")]: 404,
    },
  },
});
