import { Agent, request } from "node:http";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { startProgram } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { freePort } from "../../support/redis.js";

// A leak is made of short requests, each of which does too little to run out of fuel.

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
/** Beside a young generation of the usual size, V8 would collect so small a heap without pause. */
const heapOf = (megabytes) => [`--max-old-space-size=${megabytes}`, "--max-semi-space-size=2"];
const SMALL_HEAP = heapOf(80);
const SLOW = { timeout: 120_000 };
const BODY_SIZE = 200_000;
/** Enough for one and a half heaps. */
const REQUESTS = 600;

const LEAKS = {
  "a list of strings": "leak = leak or {} leak[#leak + 1] = body",
  "table.insert": "leak = leak or {} table.insert(leak, body)",
  "a string": "leak = (leak or '') .. body",
  "a hash": "leak = leak or {} count = (count or 0) + 1 for i = 1, 1500 do leak[count .. ':' .. i] = i end",
  "many small tables": "leak = leak or {} for i = 1, 1500 do leak[#leak + 1] = { i } end",
  "a linked list": "for i = 1, 1500 do leak = { next = leak } end",
  "a chain of closures": "local previous = leak leak = function() return previous, body end",
  "a string buffer": "leak = leak or require('string.buffer').new() leak:put(body)",
  "strings that leave a third of each page empty":
    "leak = leak or {} table.insert(leak, body:sub(1, 88e3)) table.insert(leak, body:sub(-88e3))",
};

const SMALL_REQUEST = `
  hits = (hits or 0) + 1
  latest = { at = ngx.now() }
  local answer = { items = {} }
  for i = 1, 3 do answer.items[i] = ("item %d"):format(i) end
  ngx.ctx.answer = answer
  ngx.sleep(0)
  ngx.print(require("cjson").encode(answer))`;
const SMALL_ANSWER = '{"items":["item 1","item 2","item 3"]}';

const handlersFor = (leak) => ({
  leak: `ngx.req.read_body() local body = ngx.req.get_body_data() ${leak} ngx.print("kept")`,
  small: SMALL_REQUEST,
  free: "leak = nil ngx.print('freed')",
});

function clientOf(port) {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return (path, body = "") =>
    new Promise((resolve, reject) => {
      const answered = async (response) =>
        resolve(response.statusCode === 200 ? (await response.toArray()).join("") : response.resume().statusCode);
      request({ host: "127.0.0.1", port, path, method: "POST", agent }, answered).on("error", reject).end(body);
    });
}

async function serve(leak, args = []) {
  const port = await freePort();
  const locations = Object.entries(handlersFor(leak)).map(
    ([name, code]) => `location /${name} { content_by_lua_block { ${code} } }`,
  );
  const server = `listen 127.0.0.1:${port}; client_body_buffer_size 1m; ${locations.join("\n")}`;
  const cwd = folderWith({ "nginx.conf": `error_log stderr error; http { access_log off; server { ${server} } }` });
  const command = [...SMALL_HEAP, `${ROOT}dist/run-lua.js`, "serve", "-c", "nginx.conf", ...args];
  return { port, program: startProgram(process.execPath, command, { cwd }) };
}

async function plugin(leak) {
  const port = await freePort();
  const locations = Object.fromEntries(Object.entries(handlersFor(leak)).map(([name, code]) => [`/${name}`, code]));
  const options = { locations, directives: "client_body_buffer_size 1m; error_log stderr error;" };
  const source = `
    const app = (await import("fastify")).default();
    await app.register((await import("./dist/index.js")).default, ${JSON.stringify(options)});
    console.log("Listening on", await app.listen({ host: "127.0.0.1", port: ${port} }));`;
  const command = [...SMALL_HEAP, "--input-type=module", "-e", source];
  return { port, program: startProgram(process.execPath, command, { cwd: ROOT }) };
}

async function expectSurvival({ port, program }) {
  await program.printed(/Listening on/);
  const post = clientOf(port);
  const body = "x".repeat(BODY_SIZE);
  const answers = [];
  for (let count = 0; count < REQUESTS; count++) answers.push(await post("/leak", body));
  expect(new Set(answers)).toEqual(new Set(["kept", 500]));
  expect(answers.indexOf(500)).toBeGreaterThan(50);
  expect(program.output.stderr).toContain("not enough memory");
  expect(program.output.stderr).not.toContain("is being replaced");
  for (let count = 0; count < 30; count++) expect(await post("/small")).toBe(SMALL_ANSWER);
  expect(await post("/free")).toBe("freed");
  for (let count = 0; count < 30; count++) expect(await post("/leak", body)).toBe("kept");
}

describe("a leak fails its own requests, others are served, and freeing it helps", SLOW, () => {
  test.each(Object.entries(LEAKS))("%s", async (_name, leak) => expectSurvival(await serve(leak)));

  test("on a worker thread", async () => expectSurvival(await serve(LEAKS["a list of strings"], ["--workers", "1"])));

  test("in the plugin", async () => expectSurvival(await plugin(LEAKS["a list of strings"])));
});

/** Calls the leak so many times through `new Lua()`, and prints what came of it. */
const embedded = (leak, calls, size) => `(async () => {
  const { Lua } = await import(${JSON.stringify(`${ROOT}dist/runtime.js`)});
  const lua = new Lua();
  const [add] = await lua.run(${JSON.stringify(`return function(body) ${leak} return "kept" end`)});
  const answers = new Set();
  for (let call = 0; call < ${calls}; call++) {
    answers.add(await add(Buffer.alloc(${size}, "x")).then(String, (error) => error.message));
  }
  const small = await lua.run("local t = { 1, 2 } t[3] = 3 return table.concat(t)");
  await lua.run("leak = {}");
  console.log([...answers].join(), ...small, ...(await add("x")));
  lua.close();
})()`;

const inWorker = (source, resourceLimits) =>
  `new (require("node:worker_threads").Worker)(${JSON.stringify(source)}, ${JSON.stringify({ eval: true, resourceLimits })})`;

const LIST = LEAKS["a list of strings"];
const FILLING = `
  if #body == 1 then return "kept" end
  if not leak then leak = {} for i = 1, 5e5 do leak[i] = false end end
  for i = 1, 700 do count = (count or 0) + 1 leak[count] = body:sub(i, i + 250) end`;
const IN_COROUTINE = `
  local function hoard(body) local kept while true do kept = { kept, body } body = coroutine.yield() end end
  if type(leak) ~= "thread" or coroutine.status(leak) == "dead" then leak = coroutine.create(hoard) end
  local ok, problem = coroutine.resume(leak, body)
  if not ok then error(problem, 0) end`;
const IN_TIMERS = "if #body > 1 then ngx.timer.at(1000, function() end, body) end";

test.each([
  ["long strings", [...SMALL_HEAP, "-e", embedded(LIST, REQUESTS, BODY_SIZE)]],
  ["strings that Node keeps outside the heap", [...SMALL_HEAP, "-e", embedded(LIST, 150, 2e6)]],
  ["a little each time", [...heapOf(48), "-e", embedded("leak = { leak, body }", 60_000, 900)]],
  ["places that exist", [...SMALL_HEAP, "-e", embedded(FILLING, REQUESTS, BODY_SIZE)]],
  ["a coroutine's locals", [...SMALL_HEAP, "-e", embedded(IN_COROUTINE, REQUESTS, BODY_SIZE)]],
  ["timers", [...SMALL_HEAP, "-e", embedded(IN_TIMERS, REQUESTS, BODY_SIZE)]],
  ["a worker's own limit", ["-e", inWorker(embedded(LIST, REQUESTS, BODY_SIZE), { maxOldGenerationSizeMb: 64 })]],
])("new Lua() survives a leak: %s", SLOW, async (_name, args) => {
  const { status, stdout } = await startProgram(process.execPath, args).ended;
  expect({ status, stdout }).toEqual({ status: 0, stdout: "kept,not enough memory 123 kept\n" });
});
