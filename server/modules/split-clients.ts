import { bufferFromBytes, type Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { HTTP } from "../config/scope.js";
import { table } from "../config/setting.js";
import type { Template } from "../config/template.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { acyclic, expand } from "../core/variables.js";

/** Shares are in hundredths of a percent. */
const WHOLE = 10_000;

interface Split {
  readonly subject: Template;
  /** In order: the first whose `end` lies above the subject's hash gives the value. */
  readonly parts: readonly { readonly end: number; readonly value: Bytes }[];
}

function readShare(entry: Reading): number {
  const share = /^(?=\d)\d*(\.\d{0,2})?%$|^\.\d{1,2}%$/.test(entry.name) ? Math.round(parseFloat(entry.name) * 100) : 0;
  if (share === 0) throw entry.mistake(`invalid percent value "${entry.name}"`);
  return share;
}

function readSplit(reading: Reading, splits: Map<Bytes, Split>): void {
  const variable = reading.definedVariable(reading.args[1]);
  let total = 0;
  let end = 0;
  const parts = reading.entries.map((entry) => {
    if (entry.args.length !== 1 || entry.directive.children) {
      throw entry.mistake("invalid number of the split_clients parameters");
    }
    const share = entry.name === "*" ? undefined : readShare(entry);
    total = share === undefined ? WHOLE : total + share;
    if (total > WHOLE) throw entry.mistake("percent total is greater than 100%");
    end = share === undefined ? Infinity : end + Math.floor((share * 0xffff_ffff) / WHOLE);
    return { end, value: entry.args[0] };
  });
  splits.set(variable, { subject: reading.template(reading.args[0]), parts });
}

/** MurmurHash2 with a seed of 0, so that a client lands in the same part as on nginx. */
function murmurHash2(text: Bytes): number {
  const mix = (value: number): number => Math.imul(value, 0x5bd1e995);
  const bytes = bufferFromBytes(text);
  const rest = bytes.length % 4;
  let hash = bytes.length;
  for (let at = 0; at < bytes.length - rest; at += 4) {
    const word = mix(bytes.readInt32LE(at));
    hash = mix(hash) ^ mix(word ^ (word >>> 24));
  }
  if (rest > 0) hash = mix(hash ^ bytes.readUIntLE(bytes.length - rest, rest));
  hash = mix(hash ^ (hash >>> 13));
  return (hash ^ (hash >>> 15)) >>> 0;
}

function choose(exchange: Exchange, { subject, parts }: Split): Bytes {
  const hash = murmurHash2(expand(exchange, subject));
  return parts.find(({ end }) => hash < end)?.value ?? "";
}

export const splitClients = defineModule({
  name: "Splitting clients",
  summary: "Defines a variable that has each of some values for a fixed share of the clients.",
  directives: {
    split_clients: table(
      "Takes lines of a percentage, or `*` for the rest, and a value.",
      { in: HTTP, args: [2, 2], block: true },
      readSplit,
    ),
  },
  *declaredVariables(conf) {
    for (const [name, split] of conf.split_clients) {
      yield [name, { get: acyclic(name, (exchange) => choose(exchange, split)) }];
    }
  },
});
