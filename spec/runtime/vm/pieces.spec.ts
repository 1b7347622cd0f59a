import { getHeapStatistics } from "node:v8";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Lua } from "../../../runtime/index.js";
import { collectHeap, substring } from "../../../runtime/vm/index.js";
import { folderWith } from "../../support/folder.js";
import { runLua } from "../../support/lua.js";
import { socketRuntime, tcpPeer } from "../../support/peers.js";
import { serveSite } from "../../support/site.js";
import { useRedis } from "../modules/redis/support.js";

const FIELD = "0123456789abcdefghijklmnopqrstuvwxyz0123456789abcdefghijklmnopqrstuvwxyz";
const PADDING = 60_000;
const ROUNDS = 200;
/** A sixth of what the parents take. */
const LITTLE = (PADDING * ROUNDS) / 6;

function liveBytes() {
  collectHeap();
  return getHeapStatistics().used_heap_size;
}

/** Lua that keeps what `body` returns for many texts `big`, and says whether all are right and the texts are gone. */
const keeping = (body, setUp = "") => `
  local cjson, buffer, split = require "cjson", require "string.buffer", require("ngx.re").split
  local FIELD = "${FIELD}"
  ${setUp}
  local function take(i)
    local pad = ("."):rep(${PADDING} + i)
    local big = FIELD .. pad
    ${body}
  end
  local function live() collectgarbage() return collectgarbage("count") * 1024 end
  take(0)
  local kept, before = {}, live()
  for i = 1, ${ROUNDS} do kept[i] = take(i) end
  local grown = live() - before
  for _, piece in ipairs(kept) do assert(piece == FIELD, piece) end
  ngx.print(#kept, " ", grown < ${LITTLE} or grown)`;

const ALL_GONE = `${ROUNDS} true`;

describe("a short piece lets its long string go", () => {
  it.each(
    Object.entries({
      sub: "return big:sub(1, #FIELD)",
      match: "return big:match('^%w+')",
      "a capture of match": "return (big:match('^(%w+)(%.)'))",
      find: "return (select(3, big:find('(%w+)')))",
      gmatch: "return big:gmatch('%w+')()",
      "gsub's result": "return (big:gsub('%.+', ''))",
      "gsub's template": "return (big:gsub('(%w+)%.+', '%1'))",
      "gsub's callback": "local got big:gsub('%w+', function(word) got = word end) return got",
      format: "return ('%.72s'):format(big)",
      "joined pieces": "return big:sub(1, 36) .. big:sub(37, 72)",
      "table.concat of one": "return table.concat { big:sub(1, #FIELD) }",
      peeling: "local s = pad .. FIELD while #s > #FIELD do s = s:sub(1 + math.min(#s - #FIELD, 50)) end return s",
      "a table's key": "return (next { [big:sub(1, #FIELD)] = true })",
      "an error": "return (select(2, pcall(error, big:sub(1, #FIELD))))",
      "a JSON value": "return cjson.decode(cjson.encode { FIELD, pad })[1]",
      "a JSON key": "return (next(cjson.decode(cjson.encode { [FIELD] = pad })))",
      "ngx.re.match": "return ngx.re.match(big, [[^\\w+]])[0]",
      "a named group": "return ngx.re.match(big, [[^(?<word>\\w+)]], 'u').word",
      "a group of the slower matcher": "return ngx.re.match(big, [[^(\\w++)\\K]])[1]",
      "ngx.re.gmatch": "return ngx.re.gmatch(big, [[(\\w+)]])()[1]",
      "ngx.re.sub": "return (ngx.re.sub(big, [[^(\\w+)\\.+]], '$1'))",
      "ngx.re.gsub": "return (ngx.re.gsub(pad .. FIELD, [[\\.+]], ''))",
      "ngx.re's callback": "local got ngx.re.sub(big, [[\\w+]], function(m) got = m[0] return '' end) return got",
      "a field of split": "return split(big .. 'x', [[\\.+]])[1]",
      "the last field of split": "return split(pad .. FIELD, [[\\.+]])[2]",
      "a separator of split": "return split(big, [[(\\w+)]])[2]",
      "an argument": "return ngx.decode_args('a=' .. FIELD .. '&b=' .. pad).a",
      "an argument's name": "return (next(ngx.decode_args(FIELD .. '=' .. pad)))",
      "buffer:get": "return buffer.new():put(big):get(#FIELD)",
      "what a buffer has left": "return buffer.new():put(pad, FIELD):skip(#pad):tostring()",
      "buffer.decode": "return buffer.decode(buffer.encode { FIELD, pad })[1]",
    }),
  )("%s", async (_name, body) => expect(await runLua(keeping(body))).toBe(ALL_GONE));

  it.each(["file:read()", "file:read(#FIELD)", "file:lines()()"])("%s", async (read) => {
    const folder = folderWith({ data: `${FIELD}\n${".".repeat(PADDING)}` });
    const body = `local file = io.open("${folder}/data") local piece = ${read} file:close() return piece`;
    expect(await runLua(keeping(body))).toBe(ALL_GONE);
  });

  it.each(["sock:receive()", "sock:receive(#FIELD)", "sock:receiveuntil('\\r\\n')()"])("%s", async (read) => {
    const { port } = await tcpPeer((socket) => socket.end(`${FIELD}\r\n${".".repeat(PADDING)}`));
    const body = `local sock = ngx.socket.connect("127.0.0.1", PORT) local piece = ${read} sock:close() return piece`;
    expect(await socketRuntime(port).run(keeping(body))).toBe(ALL_GONE);
  });

  const redis = useRedis();
  it("a Redis reply", async () => {
    const source = keeping("red:mset('a', FIELD, 'b', pad) return red:mget('a', 'b')[1]");
    expect(await redis.lines(`${source} ngx.say()`)).toEqual([ALL_GONE]);
  });

  it("a variable", async () => {
    const config = `server {
      location /t { content_by_lua_block {
        ${keeping("ngx.req.set_uri_args('a=' .. FIELD .. '&b=' .. pad) return ngx.var.arg_a")}
      } } }`;
    const site = await serveSite(() => ({ config: "nginx.conf", configPrefix: folderWith({ "nginx.conf": config }) }));
    expect((await site.ask("GET /t")).body).toBe(ALL_GONE);
  });

  it("a string from JavaScript", async ({ onTestFinished }) => {
    const piece = (i) => (FIELD + ".".repeat(PADDING + i)).slice(0, FIELD.length);
    let output = "";
    const lua = new Lua({ modules: { piece }, output: (chunk) => (output += chunk) });
    onTestFinished(() => lua.close());
    await lua.run(keeping("return require('piece')(i)"));
    expect(output).toBe(ALL_GONE);
  });
});

it.each(["ngx.re.match(big, 'x', 'u')", "big:sub(2, 5000)", "require('cjson').decode('[1e1,\"' .. big .. '\"]')"])(
  "no cache holds the subject of %s once the request has ended",
  async (use) => {
    const before = liveBytes();
    await runLua(`local big = ("x"):rep(3e7) local result = ${use}`);
    expect(liveBytes() - before).toBeLessThan(1e7);
  },
);

it("gives the right bytes however the pieces of one long string are asked for", () => {
  const texts = ["a", "b"].map((end) => Array.from({ length: 8000 }, (_, index) => index).join() + end);
  const offset = fc.nat(texts[0].length + 10);
  const check = (cuts) =>
    cuts.every(([text, start, end]) => substring(texts[text], start, end) === texts[text].slice(start, end));
  fc.assert(fc.property(fc.array(fc.tuple(fc.nat(1), offset, offset), { minLength: 20 }), check), { seed: 1 });
});
