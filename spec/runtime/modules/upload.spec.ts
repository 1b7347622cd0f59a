import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { luaRuntime } from "../../support/lua.js";

const FORM = [
  "ignored preamble",
  "--edge",
  'Content-Disposition: form-data; name="file"',
  "no colon",
  "",
  "--ed\xff\r\n--e.",
  "--edge  ",
  "",
  "",
  "--edge--",
  "epilogue",
].join("\r\n");

/** The events of a body that arrives in pieces of `pieceSize` bytes, with the pieces of each part's body joined. */
function readForm(
  body: string,
  options: string,
  pieceSize = 1000,
  contentType = 'multipart/form-data; boundary="edge"',
) {
  const code = `
    local form, err = require("resty.upload"):new(${options})
    if not form then return ngx.print(err) end
    form:set_timeout(60000)
    repeat
      local event, data, err = form:read()
      if event == "body" then ngx.print(data)
      else ngx.print("<", event or err, type(data) == "table" and " " .. data[1] .. "|" .. data[2] or data or "", ">") end
    until event == "eof" or not event
    local preserved = ngx.req.get_body_file()
    if preserved then ngx.print(io.open(preserved):read("*a")) end`;
  const pieces = body.match(new RegExp(`[^]{1,${pieceSize}}`, "g"))!.map((piece) => Buffer.from(piece, "latin1"));
  return luaRuntime().run(code, (request) => {
    request.host.setVariable("content_type", contentType);
    request.host.openBodyStream = () => Readable.from(pieces, { objectMode: false });
  });
}

test.each([1, 7, 1000])("a form that arrives %i bytes at a time", async (pieceSize) => {
  const events =
    '<header Content-Disposition|form-data; name="file"><headerno colon>--ed\xff\r\n--e.<part_end><part_end><eof>';
  expect(await readForm(FORM, "4", pieceSize)).toBe(events);
  expect(await readForm(FORM, "4, nil, true", pieceSize)).toBe(events + FORM);
});

test("faults are returned", async () => {
  expect(await readForm(FORM, "nil, 7")).toBe("<line too long: Content-...>");
  expect(await readForm("--edge\r\n\r\n", "")).toBe("<closed>");
  expect(await readForm(FORM, "", 1000, "text/plain")).toBe("no boundary defined in Content-Type");
});
