import { BASE32_ALPHABET } from "../../runtime/codec/base32.js";
import { type Conversion, CONVERSIONS, fail } from "../../runtime/ngx/ndk/conversions.js";
import { lowerCase } from "../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { type Context, HTTP, UP_TO_LOCATION } from "../config/scope.js";
import { command, derived, scalar, type Setting, single } from "../config/setting.js";
import { flag, type Parser } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import type { Settings } from "../core/site/settings.js";
import { perWorker } from "../core/state.js";
import { addStep, computations, SCRIPT_BLOCKS, setTarget } from "./rewrite/script.js";

const SETTING_BLOCKS: readonly Context[] = [...HTTP, ...SCRIPT_BLOCKS];

/** A directive that assigns the variable which is its first argument. */
interface Assignment {
  readonly summary: string;
  /** The least and the most arguments, with the variable. */
  readonly args: readonly [number, number];
  /** Whether the variable's own value goes before the other arguments. */
  readonly takesItself?: (reading: Reading) => boolean;
  /** Undefined on failure, which it has logged. */
  compute(exchange: Exchange, values: Bytes[]): Bytes | undefined;
}

const fromConversion = ({ summary, texts, convert }: Conversion): Assignment => ({
  summary,
  args: texts === undefined ? [1, 2] : [texts + 1, texts + 1],
  takesItself: ({ args }) => texts === undefined && args.length === 1,
  compute: ({ request }, [text]) => convert(text, request),
});

const hmac = (algorithm: string): Assignment => ({
  summary: `Takes a secret and a text, and gives the bytes of their HMAC with ${algorithm.replace("sha", "SHA-")}.`,
  args: [3, 3],
  compute: (_, [secret, text]) =>
    process
      .getBuiltinModule("node:crypto")
      .createHmac(algorithm, bufferFromBytes(secret))
      .update(text, "latin1")
      .digest("binary"),
});

const wholeNumber = (text: Bytes): bigint | undefined =>
  /^\d+$/.test(text) && BigInt(text) < 2n ** 63n ? BigInt(text) : undefined;

/** The lower first. `complaint` words what is wrong with one of them. */
function readBounds({ request }: Exchange, texts: Bytes[], complaint: (which: string, text: Bytes) => Bytes) {
  const [from, to] = texts.map(wholeNumber);
  if (from === undefined) return fail(request, complaint("from", texts[0]));
  if (to === undefined) return fail(request, complaint("to", texts[1]));
  return from < to ? [from, to] : [to, from];
}

function random(exchange: Exchange, texts: Bytes[]): Bytes | undefined {
  const bounds = readBounds(exchange, texts, (which, text) => `set_random: bad "${which}" argument: ${text}`);
  if (!bounds) return undefined;
  const [low, high] = bounds;
  return `${low + (BigInt(Math.floor(Math.random() * 2 ** 53)) % (high - low + 1n))}`;
}

/** What `set_rotate` last gave in each block. */
const rotations = perWorker(() => new WeakMap<Settings, bigint>());

function rotate(exchange: Exchange, [own, ...texts]: Bytes[]): Bytes | undefined {
  const { worker, settings, request } = exchange;
  const bounds = readBounds(exchange, texts, (which, text) => `set_rotate: bad "${which}" argument value: "${text}"`);
  if (!bounds) return undefined;
  const [low, high] = bounds;
  const given = wholeNumber(own);
  if (given === undefined && own !== "") fail(request, `set_rotate: bad current value: "${own}"`);
  const following = (given ?? rotations(worker).get(settings) ?? high) + 1n;
  const value = following < low || following > high ? low : following;
  rotations(worker).set(settings, value);
  return `${value}`;
}

const unknownList = (name: Bytes): Bytes => `set_hashed_upstream: upstream list "${name}" not defined yet`;

function hashedUpstream({ request, settings }: Exchange, [name, key]: Bytes[]): Bytes | undefined {
  const names = setMisc.confOf(settings).upstream_lists.get(lowerCase(name));
  if (!names) return fail(request, unknownList(name));
  const hash = bufferFromBytes(lowerCase(key)).reduce((sum, byte) => (sum * 31 + byte) >>> 0, 0);
  return names[hash % names.length];
}

const ASSIGNMENTS: Readonly<Record<string, Assignment>> = {
  set_if_empty: {
    summary: "Assigns a value only to a variable that is empty.",
    args: [2, 2],
    takesItself: () => true,
    compute: (_, [own, fallback]) => own || fallback,
  },
  ...Object.fromEntries(Object.entries(CONVERSIONS).map(([name, conversion]) => [name, fromConversion(conversion)])),
  set_hmac_sha1: hmac("sha1"),
  set_hmac_sha256: hmac("sha256"),
  set_random: { summary: "Gives a whole number between two others, or one of them.", args: [3, 3], compute: random },
  set_rotate: {
    summary: "Counts up between two numbers, from the variable's value or else from this worker's last one.",
    args: [3, 3],
    takesItself: () => true,
    compute: rotate,
  },
  set_hashed_upstream: {
    summary: "Takes an `upstream_list` and a key, and picks a name by the key's hash.",
    args: [3, 3],
    compute: hashedUpstream,
  },
};

const listsOf = ({ draft }: Reading) => draft.http.collection("upstream_lists", new Map<Bytes, readonly Bytes[]>());

/** The first list of a name holds. */
function readList(reading: Reading): void {
  const [name, ...names] = reading.args;
  if (!listsOf(reading).has(lowerCase(name))) listsOf(reading).set(lowerCase(name), names);
}

function readAssignment(reading: Reading): void {
  const { name, args } = reading;
  const variable = setTarget(reading, args[0]);
  const values = args.slice(ASSIGNMENTS[name].takesItself?.(reading) ? 0 : 1).map((arg) => reading.template(arg));
  const list = name === "set_hashed_upstream" ? values[0] : undefined;
  if (typeof list === "string" && !listsOf(reading).has(lowerCase(list))) throw reading.mistake(unknownList(list));
  addStep(reading, { kind: "compute", variable, by: "set-misc", data: name, args: values });
}

const assignments: Record<string, Setting<undefined>> = Object.fromEntries(
  Object.entries(ASSIGNMENTS).map(([name, { summary, args }]) => [
    name,
    command(summary, { in: SCRIPT_BLOCKS, args }, readAssignment),
  ]),
);

const alphabet: Parser<Bytes> = (letters, reading) => {
  if (letters.length === BASE32_ALPHABET.length) return letters;
  throw reading.mistake(`"set_base32_alphabet" directive takes an alphabet of ${letters.length} bytes but 32 expected`);
};

const directives = {
  ...assignments,
  set_base32_padding: single(
    { set_base32_padding: "Fills base32 up with `=`.", set_misc_base32_padding: "An older name for it." },
    true,
    { in: SETTING_BLOCKS, shownDefault: "on" },
    (reading) => flag(reading.args[0], reading),
  ),
  set_base32_alphabet: scalar("The 32 digits.", alphabet, BASE32_ALPHABET, SETTING_BLOCKS),
  upstream_list: command(
    "Names a list of upstreams, for `set_hashed_upstream` in any block.",
    { in: UP_TO_LOCATION, args: [2, Infinity] },
    readList,
  ),
  upstream_lists: derived<ReadonlyMap<Bytes, readonly Bytes[]>>(new Map()),
};

export const setMisc = defineModule({
  name: "set-misc",
  summary:
    "More ways to assign a variable, which run in order with `set`. Each takes the variable first, and those that convert " +
    "a text take the variable's own value if none is given. A value that cannot be converted is logged, and is a 500.",
  sharedObjects: ["ngx_http_set_misc_module.so"],
  directives,
  requestSettings: (conf) => ({ base32Alphabet: conf.set_base32_alphabet, base32Padding: conf.set_base32_padding }),
  init(_, worker) {
    computations(worker).set(
      "set-misc",
      (exchange, name, values) => ASSIGNMENTS[name as string].compute(exchange, values) ?? 500,
    );
  },
});
