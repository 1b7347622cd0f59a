// What ngx_lua has gained since 0.10.23. The nginx that runs spec/cases/ is too old for these.
import { expect, test } from "vitest";
import { memoryBody } from "../../../runtime/request/body.js";
import { errorOf, linesOf } from "../../support/locations.js";
import { serveSite } from "../../support/site.js";

async function get(locations: Record<string, string>, ...headers: string[]) {
  const { ask } = await serveSite(() => ({ locations }));
  return ask(["GET /", ...headers].join("\n"));
}

test("a capture's headers replace its parent's, for that capture alone", async () => {
  const locations = {
    "= /show": `local var = ngx.var ngx.say(var.http_x_a, " ", var.http_x_b, " ", var.http_x_c, " ", var.cookie_id)`,
    "= /": `
      local headers = { ["x-A"] = 1, ["X-B"] = "", ["X-C"] = "a\\r\\nb", Cookie = "id=new" }
      local changed, plain = ngx.location.capture_multi { { "/show", { headers = headers } }, { "/show" } }
      ngx.print(changed.body, plain.body, ngx.var.http_x_a)`,
  };
  const { body } = await get(locations, "X-A: a", "X-B: b", "Cookie: id=old");
  expect(body).toBe("1 nil a%0D%0Ab new\na b nil old\na");
});

test.each([
  [`"X-A: 1"`, "Bad headers option value"],
  [`{ "X-A: 1" }`, 'attempt to use a non-string key in the "vars" option table'],
  [`{ A = {} }`, "attempt to use bad variable value type table"],
  [`{ Host = "a/b" }`, "failed to adjust the subrequest: -1"],
  [`{ ["Content-Length"] = "many" }`, "failed to adjust the subrequest: -1"],
])("a capture refuses the headers %s", (headers, message) => {
  expect(errorOf(`ngx.location.capture("/", { headers = ${headers} })`)).toBe(message);
});

test("every challenge in WWW-Authenticate is sent", async () => {
  const { headers } = await get({
    "= /": `
      ngx.header.WWW_Authenticate = "replaced"
      ngx.header.WWW_Authenticate = { "Basic", "Bearer" }
      require("ngx.resp").add_header("WWW-Authenticate", "Digest")
      ngx.exit(401)`,
  });
  expect(headers["www-authenticate"]).toBe("Basic | Bearer | Digest");
});

test("a header with an underscore is found in any case, ahead of one with a hyphen", () => {
  const source = `
    ngx.req.set_header("x_id", "underscore") ngx.req.set_header("x-id", "hyphen") ngx.req.set_header("x-to", "only")
    local headers = ngx.req.get_headers()
    ngx.say(headers.X_Id, " ", headers["X-Id"], " ", headers.X_To)`;
  expect(linesOf(source)).toEqual(["underscore hyphen only"]);
});

test("get_body_data gives at most max_bytes, and 0 is no limit", () => {
  const source = "for _, max in ipairs { 2, 99, 0 } do ngx.say(ngx.req.get_body_data(max)) end";
  expect(linesOf(source, (request) => (request.body = memoryBody("hello")))).toEqual(["he", "hello", "hello"]);
});

test("decode_base64mime skips what is outside the alphabet", () => {
  const source = `for _, text in ipairs { "aGVs\\r\\n bG8=ignored", "a-_G*k", "a\\n" } do ngx.say(ngx.decode_base64mime(text)) end`;
  expect(linesOf(source)).toEqual(["hello", "hi", "nil"]);
});
