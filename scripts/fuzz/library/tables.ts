import type { Dice } from "../dice.js";

/** Operations that keep a list free of holes, with a sort whose every comparison is reported. */
export function generateTableCase(dice: Dice): string {
  const value = () => dice.between(0, 99);
  const position = () => `1 + ${value()} % (#list + 1)`;
  const steps = dice.several(5, 25, () =>
    dice.oneOf(
      () => `for i = 1, ${dice.between(1, 70)} do table.insert(list, i * ${value()} % 100) end`,
      () => `table.insert(list, ${position()}, ${value()})`,
      () => `emit(table.remove(list, ${dice.pick(["nil", "1", "0", position()])}))`,
      () => `for _ = 1, ${dice.between(1, 70)} do table.remove(list, ${dice.pick(["nil", "1"])}) end`,
      () => `table.move(list, ${position()}, #list, ${position()})`,
      () => `emit(pcall(table.concat, list, "-", ${position()}, ${position()}))`,
      () => `emit(unpack(list, ${dice.between(-1, 3)}, ${dice.between(0, 6)}))`,
      () => `table.sort(list, function(a, b) emit(a, b) return a % 7 < b % 7 end)`,
      () => `emit(pcall(table.sort, list, function(a, b) return (a or 0) % 3 <= (b or 0) % 3 end))`,
      () => "table.sort(list)",
    ),
  );
  return `local list = {}\n${steps.join('\nemit(#list, table.maxn(list), table.concat(list, ","))\n')}`;
}
