export function wholeNumber(text: string, option: string, least = 0): number {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${option} takes a whole number${least > 0 ? ` from ${least} up` : ""}, not "${text}"`);
}
