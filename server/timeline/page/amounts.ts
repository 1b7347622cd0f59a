export function formatTime(milliseconds: number): string {
  if (milliseconds >= 1000) return `${Number((milliseconds / 1000).toFixed(2))} s`;
  return `${Number(milliseconds.toFixed(milliseconds < 1 ? 2 : milliseconds < 100 ? 1 : 0))} ms`;
}

export const formatCount = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
