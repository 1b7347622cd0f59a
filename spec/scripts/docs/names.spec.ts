// What the manual names exists, and what a user can name is in the manual.

import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { CATALOGUE } from "../../../runtime/ngx/declarations.js";
import { HELP as NGINX_HELP } from "../../../scripts/cli/nginx/flags.js";
import { GRAMMAR } from "../../../server/site/index.js";
import { fastifyModule } from "../../../server/transport/fastify/current.js";
import { RUN_LUA } from "../../support/command.js";
import { all, codeIn, filesMatching, PAGES, read, ROOT, rowsIn, SOURCES, WRITTEN_PAGES } from "./pages.js";

/** Names that belong to other software. Once one is ours too, the manual's words about it need a look. */
const FOREIGN =
  `AsyncLocalStorage CHOKIDAR_USEPOLLING DapContinue DapToggleBreakpoint LUAJIT_ENABLE_LUA52COMPAT NODE_EXTRA_CA_CERTS RedisClient TEST_NGINX_BINARY TEST_SUBSYSTEM fastcgi_pass
  refresh_lock_key trustProxy lua_ls --check --color --plain --trace-deopt`.split(/\s+/);

const manifest = JSON.parse(read("package.json"));

/** Each option of each command, as its spellings. */
async function optionsOf(...command: string[]) {
  const { stdout } = await promisify(execFile)(process.execPath, [RUN_LUA, ...command, "--help"]);
  return all(stdout, /^ +((?:-\w, )?--[\w-]+)/gm).map((spellings) => spellings.split(", "));
}
const [script, serve, specs, check, debug] = await Promise.all([
  optionsOf(),
  optionsOf("serve"),
  optionsOf("test"),
  optionsOf("check"),
  optionsOf("debug"),
]);

const toolFlags = filesMatching("scripts/{bench,fuzz}/**/*.ts").flatMap((file) =>
  all(read(file), /([\w-]+)"?: \{ type: "(?:string|boolean)"/g).map((name) => `--${name}`),
);
const nginxFlags = all(NGINX_HELP, /^ {2}(?:-\?, )?(-\w)/gm);
const FLAGS = new Set([...[script, serve, specs, check, debug].flat(2), ...nginxFlags, ...toolFlags]);

const MODULE_NAMES = [...BUILT_IN_MODULES, fastifyModule].map(({ name }) => name);
const NGX_NAMES = [...CATALOGUE.map(({ path }) => path), ...MODULE_NAMES];

/** Those of the code, and of Fastify's, which the manual of the plugin speaks of. A comment keeps no name alive. */
const IDENTIFIERS = new Set(
  [...SOURCES, ...filesMatching("spec/cases/nginx.ts", "node_modules/fastify/types/*.d.ts")].flatMap((file) =>
    read(file)
      .replace(/^\s*(\/\/|\/\*|\*|--).*/gm, "")
      .match(/\w+/g),
  ),
);

const exists = (path: string) => existsSync(join(ROOT, path));

/** A final `*` stands for any ending. */
function isAmong(names: Iterable<string>, name: string) {
  return [...names].some((other) => (name.endsWith("*") ? other.startsWith(name.slice(0, -1)) : other === name));
}

/** How each kind of name is recognised in code font, and whether one exists. */
const KINDS: Record<string, [pattern: RegExp, isKnown: (name: string, text: string) => boolean]> = {
  path: [
    /(?<![\w/.-])((?:runtime|server|scripts|spec|lua-lib|docs|\.ci)\/[\w./-]*|[\w.]+\.config\.js)/g,
    // An example on the page may make the file.
    (path, text) => exists(path) || text.includes(`-- ${path}\n`),
  ],
  entry: [/\bfengari-resty(\/\w+)/g, (entry) => `.${entry}` in manifest.exports],
  script: [/\bnpm run ([\w:]+)/g, (name) => name in manifest.scripts],
  flag: [
    /(?<![\w-]|^node )(--[a-z][\w-]*)/g,
    (flag) => FLAGS.has(flag) || process.allowedNodeEnvironmentFlags.has(flag),
  ],
  letter: [/^(?:run-lua (?:\w+ )?)?(-[a-zA-Z])\b/g, (flag) => FLAGS.has(flag)],
  variable: [/\$([a-z]\w+)/g, (name) => GRAMMAR.hasVariable(name)],
  directive: [
    /^((?:lua|proxy|client|gzip|limit|worker)_\w+|\w+_by_lua\w*\*?)(?: |$)/g,
    (name) => isAmong(GRAMMAR.rules.keys(), name),
  ],
  // The fields of these tables are the user's.
  ngx: [
    /\b(ngx\.(?:var|header|ctx|shared|arg)\b|ngx(?:\.\w+)+)/g,
    (name) => isAmong(NGX_NAMES, name) || isAmong(NGX_NAMES, `${name}.*`),
  ],
  module: [/\b(resty(?:\.[a-z\d]+\b)+)/g, (name) => isAmong(MODULE_NAMES, name) || isAmong(MODULE_NAMES, `${name}.*`)],
  // Any other name of several words: a directive, an option, a method, an environment variable or a part of the code.
  identifier: [
    /(?<![\w$*/])([a-zA-Z]\w*_\w*[a-zA-Z\d]|[a-zA-Z][a-z]+[A-Z]\w*)(?![\w*])/g,
    (name) => GRAMMAR.rules.has(name) || IDENTIFIERS.has(name),
  ],
};

function unknownNames(text: string, kinds: string[]) {
  const unknown = kinds.flatMap((kind) => {
    const [pattern, isKnown] = KINDS[kind];
    return codeIn(text).flatMap((code) => all(code, pattern).filter((name) => !isKnown(name, text)));
  });
  return [...new Set(unknown)];
}

const kindsBut = (...left: string[]) => Object.keys(KINDS).filter((kind) => !left.includes(kind));

/** The page on libraries names their functions and their installers' options, and a list of differences names other commands' options. */
function unknownOn(page: string) {
  if (page === "docs/libraries.md") return unknownNames(read(page), kindsBut("identifier", "flag"));
  const text = read(page);
  const outsideDifferences = text.replace(/^#+ Differences.*\n(?:(?!#).*\n)*/gm, "");
  return [...unknownNames(text, kindsBut("flag", "letter")), ...unknownNames(outsideDifferences, ["flag", "letter"])];
}

describe("what the manual names exists", () => {
  test.each(WRITTEN_PAGES)("%s", (page) => {
    expect(unknownOn(page).filter((name) => !FOREIGN.includes(name))).toEqual([]);
  });

  test("the foreign names are still in it, and still foreign", () => {
    const unknown = WRITTEN_PAGES.flatMap(unknownOn);
    expect(FOREIGN.filter((name) => !unknown.includes(name))).toEqual([]);
  });

  test.each([
    ["path", "`server/core/` `server/pipeline/`", "server/pipeline/"],
    ["entry", "`fengari-resty/testing` `fengari-resty/gone`", "/gone"],
    ["script", "`npm run lint` `npm run lint:gone`", "lint:gone"],
    ["flag", "`run-lua serve --watch --gone`", "--gone"],
    ["letter", "`-c FILE` `-Z FILE`", "-Z"],
    ["variable", "`$http_any` `$gone`", "gone"],
    ["directive", "`init_by_lua*` `lua_gone on`", "lua_gone"],
    ["ngx", "`ngx.var.any` `ngx.req` `ngx.req.gone()`", "ngx.req.gone"],
    ["module", "`resty.lock` `resty.gone`", "resty.gone"],
    ["identifier", "`maxCpu` `maxGone`", "maxGone"],
  ])("a stale %s is found", (kind, text, name) => {
    expect(unknownNames(text, [kind])).toEqual([name]);
  });
});

/** The public members of an interface or a class. */
function membersOf(file: string, type: string) {
  const [body] = all(read(file), new RegExp(`^export \\w+ ${type}\\b.*\\{\\n([^]*?)^\\}`, "gm"));
  return all(body, /^ {2}(?:readonly )?(?!constructor)(\w+)[?:(]/gm);
}

const wordsOn = (...pages: string[]) =>
  codeIn(pages.map(read).join("\n")).flatMap((code) => code.match(/[\w-]+/g) ?? []);

function expectAllAmong(names: string[], named: string[]) {
  expect(names).not.toEqual([]);
  expect(names.filter((name) => !named.includes(name))).toEqual([]);
}

describe("the manual names", () => {
  test.each([
    ["a script", script, ["docs/command-line.md"]],
    ["serve", serve, ["docs/command-line.md"]],
    ["test", specs, ["docs/command-line.md", "docs/testing.md"]],
    ["debug", debug, ["docs/command-line.md", "docs/debugging.md"]],
    ["check", check, ["docs/command-line.md", "docs/migrating.md"]],
  ])("every option of %s, in one of its spellings", (_, options, pages) => {
    const words = wordsOn(...pages);
    expectAllAmong(
      options.map((spellings) => spellings.find((spelling) => words.includes(spelling)) ?? spellings[0]),
      words,
    );
  });

  test("every flag of run-lua-nginx", () => expectAllAmong(nginxFlags, wordsOn("docs/command-line.md")));

  test("every option of the benchmarks and the fuzzers", () => expectAllAmong(toolFlags, wordsOn(...WRITTEN_PAGES)));

  test.each([
    ["SiteSource", "server/site/index.ts", "docs/plugin.md"],
    ["RestyOptions", "server/plugin.ts", "docs/plugin.md"],
    ["WorldOptions", "runtime/embedding/options.ts", "docs/plugin.md"],
    ["Limits", "runtime/request/limits.ts", "docs/plugin.md"],
    ["LuaOptions", "runtime/embedding/options.ts", "docs/embedding.md"],
    ["Lua", "runtime/index.ts", "docs/embedding.md"],
    ["TestSiteOptions", "server/testing/index.ts", "docs/testing.md"],
    ["TestSite", "server/testing/test-site.ts", "docs/testing.md"],
  ])("every member of %s", (type, file, page) => {
    // Only the command line gives an address.
    const members = membersOf(file, type).filter((name) => name !== "address");
    expectAllAmong(members, wordsOn(page));
  });

  test("no option or member that is gone", () => {
    const listed = (page: string, heading: string) =>
      rowsIn(read(page)).flatMap((row) => all(row[heading] ?? "", /`(?!new )(\w+)/g));
    const options = [
      ...membersOf("server/site/index.ts", "SiteSource"),
      ...membersOf("server/plugin.ts", "RestyOptions"),
      ...membersOf("runtime/embedding/options.ts", "WorldOptions"),
    ];
    expectAllAmong(listed("docs/plugin.md", "Option"), [...options, "prefix"]);
    expectAllAmong(listed("docs/embedding.md", "Member"), membersOf("runtime/index.ts", "Lua"));
    expectAllAmong(listed("docs/testing.md", "Member"), membersOf("server/testing/test-site.ts", "TestSite"));
  });

  test("every npm script", () => {
    expectAllAmong(Object.keys(manifest.scripts), all(PAGES.map(read).join(), /`npm (?:run )?([\w:]+)/g));
  });

  test("every bundled module", () => {
    const named = codeIn(WRITTEN_PAGES.map(read).join("\n")).flatMap((code) => code.match(/[\w.*]+/g) ?? []);
    const names = BUILT_IN_MODULES.filter(({ unsupported }) => !unsupported).map(({ name }) => name);
    expectAllAmong(
      names.map((name) => name.replace(/^resty\.core\..*/, "resty.core.*")),
      named,
    );
  });

  test("every folder of the source", () => {
    const folders = SOURCES.map((file) => /^lua-lib|^[^/]+\/[^/]+/.exec(dirname(file))?.[0]).filter(Boolean);
    expectAllAmong([...new Set(folders)], all(read("docs/architecture.md"), /`([\w/-]+)\/`/g));
  });
});
