/** A declaration's `syntax`, taken apart. */
export interface Signature {
  /** What stands before the function's name: `ngx.req`, `tcpsock` or `semaphore`. */
  readonly owner: string;
  readonly isMethod: boolean;
  readonly name: string;
  /** Each is a name or `...`. */
  readonly parameters: readonly { readonly name: string; readonly isOptional: boolean }[];
  readonly results: readonly string[];
}

const CALL = /^(?:(.+?) = )?([\w.]+)([.:])(\w+)\((.*)\)$/;

/** Absent for what is no function, such as `ngx.var.NAME`. */
export function signatureOf(syntax: string): Signature | undefined {
  const [, results, owner, separator, name, list] = CALL.exec(syntax) ?? [];
  if (name === undefined) return undefined;
  // Programs write `redis.new()` as well as `redis:new()`, and both work.
  if (name === "new" && separator === ":" && list === "") return signatureOf(syntax.replace(":new()", ".new(self?)"));
  const words = list.startsWith("{") ? ["list"] : list.split(", ").filter(Boolean);
  const parameters = words.map((word) => ({
    name: /^(\w+|\.\.\.)\??$/.exec(word)?.[1] ?? "name",
    // In `thread1, thread2, ...` only the first is needed.
    isOptional: word.endsWith("?") || (/[2-9]$/.test(word) && words.at(-1) === "..."),
  }));
  return { owner, isMethod: separator === ":", name, parameters, results: results?.split(", ") ?? [] };
}
