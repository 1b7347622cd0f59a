import type { Directive, Scenario } from "../scenario.js";
import { content, type LocationKind, map, PEER, script, settings } from "./directives.js";
import { luaHandler, SHOW } from "./lua.js";
import { request } from "./requests.js";
import { Vocabulary } from "./vocabulary.js";

const REQUESTS = 10;

interface Place {
  readonly match: string;
  readonly kind: LocationKind;
  /** A path that it matches. */
  readonly path?: string;
  readonly nested?: readonly Place[];
}

const PLACES: readonly Place[] = [
  {
    match: "/a/",
    kind: "prefix",
    path: "/a/x",
    nested: [
      { match: "/a/b/", kind: "prefix", path: "/a/b/x" },
      { match: "~ ^/a/(y)(.*)", kind: "regex", path: "/a/y1" },
      { match: "= /a/x.txt", kind: "exact", path: "/a/x.txt" },
    ],
  },
  { match: "/b", kind: "prefix", path: "/b/x.txt", nested: [{ match: "~ /(?<n>y.*)", kind: "regex", path: "/b/y" }] },
  { match: "^~ /c/", kind: "prefix", path: "/c/x.txt" },
  { match: "= /e", kind: "exact", path: "/e" },
  { match: "~ ^/r/(.*)", kind: "regex", path: "/r/x", nested: [{ match: "~ (\\d)$", kind: "regex", path: "/r/x1" }] },
  { match: "~* ^/N/(?<n>[^/]*)(/.*)?", kind: "regex", path: "/n/x" },
  { match: "~ \\.txt$", kind: "regex", path: "/a/x.txt" },
  { match: "@one", kind: "named" },
  { match: "@two", kind: "named" },
];

const ROOT: Place = { match: "/", kind: "prefix", path: "/" };

const FILES = [
  ...[
    "index.html",
    "x.txt",
    "e",
    "a/index.html",
    "a/x",
    "a/x.txt",
    "a/x y.txt",
    "a/b/x",
    "b/x.txt",
    "c/x.txt",
    "r/x",
  ].map((name) => `html/${name}`),
  ...["index.html", "x", "x.txt", "a/x", "b/x.txt"].map((name) => `other/${name}`),
];

/** Makes the variables known, wherever else they are set. No request comes here. */
const DECLARATIONS: Directive = {
  text: "location ~ ^/never(?<n>.)",
  block: [{ text: 'set $a ""' }, { text: 'set $b ""' }],
};

function choosePlaces(words: Vocabulary, places: readonly Place[]): Place[] {
  return places
    .filter(() => words.chance(0.4))
    .map((place) => {
      if (place.path) words.paths.push(place.path);
      else words.names.push(place.match);
      return { ...place, nested: choosePlaces(words, place.nested ?? []) };
    });
}

function location(words: Vocabulary, { match, kind, nested = [] }: Place): Directive {
  return {
    text: `location ${match}`,
    block: [
      ...words.maybe(kind === "named" ? 0 : 0.06, () => ({ text: "internal" })),
      ...(words.chance(0.7) ? script(words, "location") : []),
      ...settings(words, words.pick([0.3, 1, 1])),
      ...content(words, kind),
      ...nested.map((place) => location(words, place)),
    ],
  };
}

/** The same seed makes the same scenario. */
export function generateScenario(seed: number): Scenario {
  const words = new Vocabulary(seed);
  const places = choosePlaces(words, PLACES);
  if (words.chance(0.75)) {
    places.push(ROOT);
    words.paths.push("/");
  }
  return {
    http: [SHOW, PEER, map(words, "$m1"), map(words, "$m2")],
    server: [
      ...(words.chance(0.35) ? script(words, "server") : []),
      ...words.maybe(0.12, () => luaHandler(words, "server_rewrite")),
      ...settings(words, 0.6),
      ...places.map((place) => location(words, place)),
      DECLARATIONS,
    ],
    logged: ["$status", ...words.several(1, 4, () => words.shownVariable()).filter((name) => !/^\$\d/.test(name))],
    files: FILES,
    requests: Array.from({ length: REQUESTS }, () => request(words)),
  };
}
