import type { Dice } from "../dice.js";

const CONVERSIONS = "aAbBcCdDeFgGhHIjklmMnpPrRStTuUVwWxXyYz%";

/** In the zone of `TZ`, from 1970 to 2100. */
export function generateDateCase(dice: Dice): string {
  const time = dice.between(0, 4_102_444_800);
  const conversion = () => {
    const letter = dice.pick(CONVERSIONS);
    return `%${letter !== "z" && dice.chance(0.3) ? dice.pick(["-", "_", "0", "^", "#", "6", "_6"]) : ""}${letter}`;
  };
  const format = dice.pick(["", "!"]) + dice.several(1, 12, conversion).join("|");
  const fields = `year = ${dice.between(1975, 2100)}, month = ${dice.between(-3, 16)}, day = ${dice.between(-5, 40)}`;
  return `emit(os.date("${format}", ${time}))
    local date = os.date("*t", ${time})
    emit(date.year, date.month, date.day, date.hour, date.min, date.sec, date.wday, date.yday, date.isdst)
    emit(os.time(date), os.time(os.date("!*t", ${time})), os.time({ ${fields}, sec = "${dice.between(-99, 99)}" }))`;
}
