// The globals of a spec. Their names come from the framework itself, in lua-lib/.
import type { LuaTable, Vm } from "../../../runtime/vm/index.js";
import { comment, required } from "./annotations.js";

const BLOCK = "fun(name: string, body?: function): function";
const HOOK = "fun(body: function)";

const GLOBALS: Readonly<Record<string, readonly [type: string, summary: string] | undefined>> = {
  describe: [BLOCK, "Groups tests, with their hooks."],
  context: [BLOCK, "The same as `describe`."],
  insulate: [BLOCK, "A group whose globals and modules are put back after it."],
  expose: [BLOCK, "A group whose globals and modules outlast it."],
  it: [BLOCK, "A test. Without a body it is pending."],
  spec: [BLOCK, "The same as `it`."],
  test: [BLOCK, "The same as `it`."],
  pending: ["fun(name?: string, body?: function): function", "A test that is not written yet; inside a test, ends it."],
  before_each: [HOOK, "Runs before each test of the group."],
  after_each: [HOOK, "Runs after each test of the group."],
  setup: [HOOK, "Runs once, before the group's tests."],
  teardown: [HOOK, "Runs once, after the group's tests."],
  lazy_setup: [HOOK, "`setup`, only if the group has a test to run."],
  lazy_teardown: [HOOK, "`teardown`, only if the group has a test to run."],
  strict_setup: [HOOK, "`setup`, even with `--lazy`."],
  strict_teardown: [HOOK, "`teardown`, even with `--lazy`."],
  finally: [HOOK, "Runs when the test ends, however it ends."],
  randomize: ["fun(seed?: boolean|number)", "Shuffles the group's tests."],
  assert: ["luassert.assert", "Lua's `assert`, and the start of a chain such as `assert.are.same(expected, actual)`."],
  spy: ["luassert.spy", "Makes functions that record their calls."],
  stub: ["luassert.stub", "Replaces a table's function with a spy that does not call it."],
  mock: ["luassert.mock", "Puts a spy or a stub in the place of each function of a table."],
  match: ["luassert.match", "Matchers, for the arguments of `called_with`."],
};

/** Words join in any order. These beginnings are offered, and any other is accepted. */
const PREFIXES = ["", "is_", "is_not_", "are_", "has_", "has_no_", "was_", "was_not_"];

const DOUBLES = `---@class luassert.Spy
---@field calls table[]
---@field revert fun(self: luassert.Spy): any
---@field clear fun(self: luassert.Spy): luassert.Spy
---@field [string] any
---@overload fun(...): ...

---@class luassert.spy
---@field new fun(callback?: function): luassert.Spy
---@field on fun(owner: table, key: any, callback?: function): luassert.Spy
---@field is_spy fun(value: any): boolean
---@overload fun(callback?: function): luassert.Spy

---@class luassert.stub
---@field new fun(owner?: table, key?: any, ...): luassert.Spy
---@field is_stub fun(value: any): boolean
---@overload fun(owner?: table, key?: any, ...): luassert.Spy

---@class luassert.mock
---@field new fun(object: any, as_stubs?: boolean, answer?: function): any
---@field clear fun(object: any): any
---@field revert fun(object: any): any
---@overload fun(object: any, as_stubs?: boolean, answer?: function): any`;

function keysOf(table: LuaTable): string[] {
  const keys: string[] = [];
  table.forEach((_, key) => keys.push(String(key)));
  return keys.sort();
}

/** `link` is the class of what a modifier gives. */
function wordFields(words: readonly string[], modifiers: readonly string[], link: string): string {
  const joined = PREFIXES.flatMap((prefix) => words.map((word) => prefix + word));
  const links = [...modifiers, "is_not", "are_not", "has_no", "was_not"];
  // A keyword cannot follow a dot.
  const isName = (word: string) => !["nil", "true", "false", "function", "not"].includes(word);
  return [
    ...links.filter(isName).map((word) => `---@field ${word} ${link}`),
    ...joined.filter((word) => isName(word) && !links.includes(word)).map((word) => `---@field ${word} fun(...): any`),
    "---@field [string] any",
  ].join("\n");
}

/** `vm` must find the framework on its `package.path`. */
export function bustedDefinitions(vm: Vm): string[] {
  required(vm, "busted");
  const words = (kind: string) =>
    keysOf((required(vm, "luassert.vocabulary").get("words") as LuaTable).get(kind) as LuaTable);
  const globals = keysOf(required(vm, "busted.scope").get("exported") as LuaTable).map((name) => {
    const [type, summary] = GLOBALS[name] ?? ["function", "A function of busted."];
    return `${comment(summary)}\n---@type ${type}\n${name} = nil`;
  });
  return [
    // The global cannot be called as a `luassert`, or that would be the type of every `assert(value)`.
    `---@class luassert.assert\n${wordFields(words("assertion"), words("modifier"), "luassert")}`,
    "---@class luassert: luassert.assert\n---@overload fun(...): any",
    `---@class luassert.match\n${wordFields(words("matcher"), [], "luassert.match")}`,
    DOUBLES,
    ...globals,
  ];
}

/** The modules that give what the globals hold, by name. */
export const BUSTED_MODULES = ["luassert", "luassert.spy", "luassert.stub", "luassert.mock", "luassert.match"];
