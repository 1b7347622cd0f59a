import { encodeUtf8, LuaTable } from "../../../runtime/vm/index.js";
import { usageError } from "../command-error.js";
import { CommandLine, type Option } from "../options.js";
import { RUNTIME_OPTIONS } from "../runtime-options.js";

/** The options that a `.busted` file can set. */
export const BUSTED_OPTIONS = {
  filter: { value: "PATTERN", help: "run only the tests whose full name matches the Lua pattern" },
  "filter-out": { value: "PATTERN", help: "leave out the tests whose full name matches" },
  tags: { short: "t", value: "TAGS", help: "run only the tests with one of these #tags, separated by commas" },
  "exclude-tags": { value: "TAGS", help: "leave out the tests with one of these #tags" },
  pattern: { value: "PATTERN", help: "the Lua pattern of a spec file's name; by default _spec" },
  "exclude-pattern": { value: "PATTERN", help: "leave out the files whose name matches" },
  helper: { value: "FILE", help: "a file or a module to run before the specs" },
  lpath: { short: "m", value: "PATH", help: "put PATH first on package.path; by default the folder src" },
  output: { short: "o", value: "NAME", help: "the report's format: junit, TAP, json, gtest or plainTerminal" },
  Xoutput: { value: "FILE", help: "also -Xoutput: write junit's report to FILE" },
  timeout: { value: "MS", help: "fail a test or a hook that lasts longer; by default there is no limit" },
  list: { short: "l", help: "list the tests, and run none" },
  verbose: { short: "v", help: "name every test" },
  lazy: { help: "run setup and teardown only in blocks that have a test to run" },
  shuffle: { help: "run files and tests in a random order" },
  seed: { value: "NUMBER", help: "the seed of that order" },
  "no-auto-insulate": { help: "let files share their globals and loaded modules" },
  "no-keep-going": { help: "stop at the first failure" },
  coverage: { help: "print line coverage, and write it to lcov.info" },
};

export const OPTIONS = {
  ...BUSTED_OPTIONS,
  lcov: { value: "FILE", help: "measure coverage, and write it to FILE" },
  run: { short: "r", value: "TASK", help: "take options from this task of the .busted file" },
  watch: { help: "run again whenever a Lua file or the configuration changes" },
  ...RUNTIME_OPTIONS,
};

export type TestCommandLine = CommandLine<keyof typeof OPTIONS>;

const SHORT_NAMES = new Map(Object.entries<Option>(OPTIONS).map(([name, { short }]) => [`-${short}`, `--${name}`]));

/** Reads busted's spellings too: `-Xoutput`, and a short option's value after `=`. */
export function readCommandLine(args: readonly string[]): TestCommandLine {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const respell = (arg: string) =>
    arg.replace(/^-Xoutput(?==|$)/, "-$&").replace(/^-\w(?==)/, (short) => SHORT_NAMES.get(short) ?? short);
  return new CommandLine([...args.slice(0, end).map(respell), ...args.slice(end)], OPTIONS);
}

export const luaList = (texts: readonly string[]): LuaTable => LuaTable.fromList(texts.map(encodeUtf8));

/** The `RunOptions` of lua-lib/busted/execution.lua. */
export function runOptions(line: TestCommandLine, seed: number): LuaTable {
  const tagsOf = (name: "tags" | "exclude-tags") => line.all(name).flatMap((list) => list.match(/[^,#\s]+/g) ?? []);
  const contested = tagsOf("tags").find((tag) => tagsOf("exclude-tags").includes(tag));
  if (contested) throw usageError(`the tag "${contested}" is both in --tags and in --exclude-tags`);
  const helper = line.last("helper");
  return LuaTable.fromRecord({
    tags: luaList(tagsOf("tags")),
    excluded_tags: luaList(tagsOf("exclude-tags")),
    filters: luaList(line.all("filter")),
    excluded_filters: luaList(line.all("filter-out")),
    helper: helper && encodeUtf8(helper),
    lazy: line.has("lazy"),
    insulate: !line.has("no-auto-insulate"),
    keep_going: !line.has("no-keep-going"),
    list: line.has("list"),
    shuffle: line.has("shuffle"),
    seed,
  });
}
