import { expect, test } from "vitest";
import { debugScript, lines } from "./editor.js";

async function stoppedAfter(...source: string[]) {
  const editor = await debugScript(lines(...source, "return"), [source.length + 1]);
  await editor.stopped();
  return editor;
}

const SCOPES = lines(
  "shared, hidden = 'global', 'global'",
  "local count = 10",
  "local function f(x, ...)",
  "  local hidden",
  "  local x = x + count",
  "  local function get() return x end",
  "  for i = 1, 1 do",
  "    print(x, get(), count, shared, ...)",
  "  end",
  "end",
  "f(1, 'a', nil)",
);

test("scopes show locals, varargs, upvalues and globals, and each can be set", async () => {
  const editor = await debugScript(SCOPES, [8]);
  await editor.stopped();
  expect(await editor.variables(["Locals"])).toEqual({
    "x (outer)": "1",
    hidden: "nil",
    x: "11",
    get: "function <main.lua:6>",
    i: "1",
    "...[1]": '"a"',
    "...[2]": "nil",
  });
  expect(await editor.variables(["Locals", "get"])).toEqual({ x: "11" });
  expect(await editor.variables(["Upvalues"])).toEqual({ count: "10" });
  expect(await editor.variables(["Globals"])).toMatchObject({ shared: '"global"' });
  expect(await editor.assign(["Locals"], "x", "x * 2")).toBe("22");
  await editor.assign(["Locals"], "...[2]", "true");
  await editor.assign(["Upvalues"], "count", "0");
  await editor.assign(["Globals"], "shared", "'new'");
  await expect(editor.assign(["Locals"], "x", "1 +")).rejects.toThrow("unexpected symbol");
  await expect(editor.assign(["Locals"], "y", "1")).rejects.toThrow("there is no y here");
  await editor.finish();
  expect(editor.output.stdout).toBe("22\t22\t0\tnew\ta\ttrue\n");
});

test("evaluate reads and assigns as the frame's own code would", async () => {
  const editor = await debugScript(SCOPES, [8]);
  await editor.stopped();
  expect(await editor.value("x, hidden, count, shared, select('#', ...)")).toBe('11, nil, 10, "global", 2');
  expect(await editor.value("x, count", editor.frames[1].id)).toBe("nil, 10");
  expect((await editor.evaluateRequest({ expression: "hidden" })).body.result).toBe('"global"');
  expect(await editor.value("for n = 1, 2 do x = x + n end; count = get(); collectgarbage()")).toBe("");
  await editor.value("print('now')");
  expect(editor.output.stdout).toBe("now\n");
  await expect(editor.value("error('{a} b')")).rejects.toThrow(/^\{a\} b$/);
  await expect(editor.value("x +* 1")).rejects.toThrow("unexpected symbol near '*'");
  await expect(editor.value("if x then")).rejects.toThrow("'end' expected");
  await expect(editor.value("ngx.sleep(1)")).rejects.toThrow("code cannot wait in the debugger");
  await expect(editor.value("while true do pcall(function() while true do end end) end")).rejects.toThrow(
    "stopped after 3 seconds",
  );
  const [{ id }] = editor.frames;
  await editor.go("next");
  await expect(editor.value("x", id)).rejects.toThrow("this stop has no frame");
  expect(editor.output.stdout).toBe("now\n14\t14\t14\tglobal\ta\tnil\n");
});

test("values are shown as Lua, and looking at them runs no metamethod", async () => {
  const editor = await stoppedAfter(
    "local text, binary, long = 'é\\n\"', '\\255\\0a', ('€'):rep(1000)",
    "local null, big, half = ngx.null, 5LL, 0.5",
    "local t = setmetatable({ 1, 2, name = 'x', ['a b'] = {}, ['end'] = 1, [1.5] = true }, { __index = error, __len = error, __tostring = error })",
    "t.self = t",
    "local weak = setmetatable({ t }, { __mode = 'v' })",
  );
  expect(await editor.variables(["Locals"])).toEqual({
    text: '"é\\n\\""',
    binary: '"\\xff\\x00a"',
    long: `"${"€".repeat(333)}"… (3000 bytes)`,
    null: "ngx.null",
    big: "5LL",
    half: "0.5",
    t: '{1, 2, name = "x", ["a b"] = {}, ["end"] = 1, [1.5] = true, self = {…}}',
    weak: "{{…}}",
  });
  const whole = await editor.evaluateRequest({
    expression: "long",
    frameId: editor.frames[0].id,
    context: "clipboard",
  });
  expect(whole.body.result).toBe(`"${"€".repeat(1000)}"`);
  const children = await editor.children(await editor.reference(["Locals", "weak", "[1]", "self"]));
  expect(children.map(({ name }) => name).join(" ")).toBe('[1] [2] [1.5] ["a b"] ["end"] name self (metatable)');
  expect(children[3].evaluateName).toBe('weak[1].self["a b"]');
  for (const { evaluateName, value } of children.slice(0, -1)) expect(await editor.value(evaluateName!)).toBe(value);
  await editor.assign(["Locals", "t"], "[2]", "'two'");
  await editor.assign(["Locals", "t"], '["a b"]', "3");
  expect(await editor.value("t[2], t['a b']")).toBe('"two", 3');
});

test("a big table comes in the pages that the editor asks for, or else in groups", async () => {
  const editor = await stoppedAfter(
    "local list, map = { name = 'list' }, {}",
    "for i = 1, 2500 do list[i], map[('k%04d'):format(i)] = i, i end",
  );
  const [list] = await editor.children(await editor.reference(["Locals"]));
  expect(list).toMatchObject({ indexedVariables: 2500, value: "{1, 2, 3, 4, 5, 6, 7, 8, …}" });
  const names = async (page: object) => (await editor.children(list.variablesReference, page)).map(({ name }) => name);
  expect(await names({ filter: "indexed", start: 2498, count: 100 })).toEqual(["[2499]", "[2500]"]);
  expect(await names({ filter: "named" })).toEqual(["name"]);
  expect(await names({ start: 2499, count: 2 })).toEqual(["[2500]", "name"]);
  expect(await names({})).toEqual(["[1] … [1000]", "[1001] … [2000]", "[2001] … [2500]", "name"]);
  const group = ["Locals", "map", "k2001 … k2500"];
  expect(Object.keys(await editor.variables(group))).toHaveLength(500);
  await editor.assign(group, "k2400", "0");
  expect(await editor.value("map.k2400")).toBe("0");
});
