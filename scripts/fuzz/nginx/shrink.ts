import type { Directive, Request, Scenario } from "./scenario.js";

/** Tries a smaller value, and tells whether the difference is still there. If so, the value is kept. */
type Attempt<T> = (smaller: T) => Promise<boolean>;

/** Drops all items, then halves, quarters and so on down to single ones. */
async function shrinkList<T>(list: readonly T[], attempt: Attempt<readonly T[]>): Promise<readonly T[]> {
  for (let size = list.length; size > 0; size = size === 1 ? 0 : Math.ceil(Math.min(size, list.length) / 2)) {
    for (let at = 0; at < list.length;) {
      const smaller = list.toSpliced(at, size);
      if (await attempt(smaller)) list = smaller;
      else at += size;
    }
  }
  return list;
}

/** Drops the parts of a text that `optional`, a pattern that is one group, matches. */
async function shrinkText(text: string, optional: RegExp, attempt: Attempt<string>): Promise<string> {
  const pieces = text.split(optional);
  const join = (kept: readonly number[]) => pieces.filter((_, at) => at % 2 === 0 || kept.includes(at)).join("");
  const matches = [...pieces.keys()].filter((at) => at % 2 === 1);
  return join(await shrinkList(matches, (kept) => attempt(join(kept))));
}

/** A shown variable, or an option of a capture that is not the last. */
const OPTIONAL_IN_DIRECTIVE = /(\[\$\w+\]|(?<=[{,] )\w+ = (?:[\w."=]+|\{[^}]*\}), )/;

async function shrinkBlock(
  block: readonly Directive[],
  attempt: Attempt<readonly Directive[]>,
): Promise<readonly Directive[]> {
  block = await shrinkList(block, attempt);
  for (let at = 0; at < block.length; at++) {
    const replace = (directive: Directive) => attempt(block.with(at, directive));
    const { text, block: inside } = block[at];
    if (!inside) {
      block = block.with(at, { text: await shrinkText(text, OPTIONAL_IN_DIRECTIVE, (text) => replace({ text })) });
      continue;
    }
    const kept = await shrinkBlock(inside, (smaller) => replace({ text, block: smaller }));
    block = block.with(at, { text, block: kept });
    const unwrapped = block.toSpliced(at, 1, ...kept);
    const canUnwrap = text.startsWith("if ") || kept.some((directive) => directive.text.startsWith("location "));
    if (canUnwrap && (await attempt(unwrapped))) block = unwrapped;
  }
  return block;
}

async function shrinkRequest(request: Request, attempt: Attempt<Request>): Promise<void> {
  const change = async (part: Partial<Request>): Promise<boolean> => {
    const smaller = { ...request, ...part };
    if (JSON.stringify(smaller) === JSON.stringify(request) || !(await attempt(smaller))) return false;
    request = smaller;
    return true;
  };
  await shrinkList(request.headers, (headers) => change({ headers }));
  for (const part of [{ body: "" }, { method: "GET" }, { version: "1.1" }] as const) await change(part);
  await shrinkText(request.target, /(\?.*|^\/(?:\.|z\/[^/]*|%2F)?(?=\/)|(?<=\w)[%+;][^?/]*)/, (target) =>
    change({ target }),
  );
}

/** Drops directives, files and parts of the request for as long as `persists` holds. */
export async function shrink(scenario: Scenario, persists: (smaller: Scenario) => Promise<boolean>): Promise<Scenario> {
  const tried = new Set<string>();
  const change = async (part: Partial<Scenario>): Promise<boolean> => {
    const smaller = { ...scenario, ...part };
    const key = JSON.stringify(smaller);
    if (tried.has(key)) return false;
    tried.add(key);
    if (!(await persists(smaller))) return false;
    scenario = smaller;
    return true;
  };
  for (let before: Scenario | undefined; before !== scenario;) {
    before = scenario;
    await shrinkList(scenario.logged, (logged) => change({ logged }));
    await shrinkBlock(scenario.server, (server) => change({ server }));
    await shrinkBlock(scenario.http, (http) => change({ http }));
    await shrinkList(scenario.files, (files) => change({ files }));
    const [request] = scenario.requests;
    if (request) await shrinkRequest(request, (smaller) => change({ requests: [smaller] }));
  }
  return scenario;
}
