// A signal gets one listener for all of its calls: Node warns of a leak when it has more than ten.

interface Abortable {
  abort(reason: unknown): void;
}

const followers = new WeakMap<AbortSignal, Set<Abortable>>();

function abortAll({ target }: Event): void {
  const signal = target as AbortSignal;
  for (const call of followers.get(signal) ?? []) call.abort(signal.reason);
}

export function follow(signal: AbortSignal, call: Abortable): void {
  if (!followers.has(signal)) {
    followers.set(signal, new Set());
    signal.addEventListener("abort", abortAll);
  }
  followers.get(signal)!.add(call);
}

export function unfollow(signal: AbortSignal, call: Abortable): void {
  const calls = followers.get(signal);
  if (!calls?.delete(call) || calls.size > 0) return;
  followers.delete(signal);
  signal.removeEventListener("abort", abortAll);
}
