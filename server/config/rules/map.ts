import type { Bytes } from "../../../runtime/vm/index.js";
import { HTTP, type Reading, type Rules } from "../reading.js";
import type { Pattern, Template } from "../site.js";

function readMap(reading: Reading): void {
  const names = new Map<Bytes, Template>();
  const patterns: [Pattern, Template][] = [];
  const flags = { hostnames: false, volatile: false };
  const variable = reading.declare(reading.args[1]);
  let fallback: Template | undefined;
  for (const directive of reading.directive.children ?? []) {
    const entry = reading.entry(directive);
    const { name, args } = entry;
    if (args.length === 0 && (name === "hostnames" || name === "volatile")) {
      flags[name as keyof typeof flags] = true;
      continue;
    }
    if (args.length !== 1 || directive.children) throw entry.mistake("invalid number of the map parameters");
    const value = entry.template(args[0]);
    const key = name.replace(/^\\/, "").toLowerCase();
    if (name === "default") {
      if (fallback !== undefined) throw entry.mistake("duplicate default map parameter");
      fallback = value;
    } else if (name[0] === "~") patterns.push([entry.pattern(name.replace(/^~\*?/, ""), name[1] === "*"), value]);
    else if (names.has(key)) throw entry.mistake(`conflicting parameter "${key}"`);
    else names.set(key, value);
  }
  const subject = reading.template(reading.args[0]);
  reading.draft.maps.set(variable, { subject, names, patterns, fallback: fallback ?? "", ...flags });
}

export const MAP_RULES: Rules = { map: { in: HTTP, args: [2, 2], block: true, read: readMap } };
