// The system's zone files, in the format of RFC 8536.
import { zoneFromRule } from "./posix-rule.js";
import type { LocalTimeType, TimeZone } from "./zone.js";

const HEADER_SIZE = 44;
const TYPE_SIZE = 6;

/** Where the parts lie of the block whose header is at `start`. */
function layout(file: Buffer, start: number, timeSize: number) {
  const count = (index: number) => file.readUInt32BE(start + 20 + 4 * index);
  const [utFlags, standardFlags, leapSeconds, changeCount, typeCount, nameBytes] = [0, 1, 2, 3, 4, 5].map(count);
  const times = start + HEADER_SIZE;
  const typeIndices = times + changeCount * timeSize;
  const types = typeIndices + changeCount;
  const names = types + typeCount * TYPE_SIZE;
  const end = names + nameBytes + leapSeconds * (timeSize + 4) + standardFlags + utFlags;
  return { changeCount, typeCount, times, typeIndices, types, names, end };
}

/** Throws if the file is not a zone's. */
export function zoneFromFile(file: Buffer): TimeZone {
  if (file.toString("latin1", 0, 4) !== "TZif") throw new Error("not a time zone file");
  // From version 2 on, a block with 64-bit times follows the first, and then the rule for later years.
  const isWide = file[4] !== 0;
  const block = isWide ? layout(file, layout(file, 0, 4).end, 8) : layout(file, 0, 4);
  if (block.end > file.length || block.typeCount === 0) throw new Error("a damaged time zone file");

  const types = Array.from({ length: block.typeCount }, (_, index): LocalTimeType => {
    const at = block.types + index * TYPE_SIZE;
    const nameStart = block.names + file[at + 5];
    const name = file.toString("latin1", nameStart, file.indexOf(0, nameStart));
    return { offset: file.readInt32BE(at), isSummer: file[at + 4] !== 0, name };
  });
  const changes = Array.from({ length: block.changeCount }, (_, index) => ({
    time: isWide ? Number(file.readBigInt64BE(block.times + 8 * index)) : file.readInt32BE(block.times + 4 * index),
    type: types[file[block.typeIndices + index]],
  }));
  const rule = isWide ? file.toString("latin1", block.end).trim() : "";
  const later = rule === "" ? undefined : zoneFromRule(rule);

  return (time) => {
    const index = changes.findLastIndex((change) => change.time <= time);
    if (later !== undefined && index === changes.length - 1) return later(time);
    return index < 0 ? types[0] : changes[index].type;
  };
}
