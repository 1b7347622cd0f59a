import { type Label, labelOf, type Sample } from "../../../runtime/vm/index.js";

export interface RecordingLimits {
  /** Distinct stacks. With no room for a new one, its innermost function is put under `(other callers)`. */
  readonly stacks: number;
  /** Spans of time. With more, only each stack's total is kept. */
  readonly spans: number;
}

const RECORDING_LIMITS: RecordingLimits = { stacks: 100_000, spans: 200_000 };

const OTHER_CALLERS = labelOf({ name: "(other callers)" });

/** One function, as called through one chain of callers. */
export interface CallNode {
  readonly id: number;
  readonly label: Label;
  children: Map<Label, CallNode> | undefined;
  /** Microseconds, without its callees'. */
  self: number;
}

/** A stretch of one thread's time with one stack. */
export interface Span {
  readonly node: CallNode;
  microseconds: number;
}

/** The samples of all threads, in bounded memory. */
export class Recording {
  private nodeCount = 0;
  readonly root = this.newNode(labelOf({ name: "(root)" }));
  /** By thread; absent once there were too many spans. */
  private timelines: Map<number, Span[]> | undefined = new Map();
  private spanCount = 0;

  constructor(private readonly limits = RECORDING_LIMITS) {}

  get hasOrder(): boolean {
    return this.timelines !== undefined;
  }

  add(thread: number, { stack, microseconds }: Sample): void {
    const { stacks } = this.limits;
    const node =
      this.nodeOf(stack, stacks) ??
      this.nodeOf([OTHER_CALLERS, stack.at(-1)!], stacks * 1.5) ??
      this.nodeOf([OTHER_CALLERS], Infinity)!;
    node.self += microseconds;

    if (!this.timelines) return;
    const timeline = this.timelines.get(thread) ?? [];
    this.timelines.set(thread, timeline);
    const last = timeline.at(-1);
    if (last?.node === node) last.microseconds += microseconds;
    else if (++this.spanCount <= this.limits.spans) timeline.push({ node, microseconds });
    else this.timelines = undefined;
  }

  /** The root first, and each before its callees. */
  nodes(): CallNode[] {
    const nodes: CallNode[] = [];
    const visit = (node: CallNode): void => {
      nodes.push(node);
      node.children?.forEach(visit);
    };
    visit(this.root);
    return nodes;
  }

  /** One thread's after another's, since a .cpuprofile has a single timeline. */
  spans(): Span[] {
    if (this.timelines) return [...this.timelines.values()].flat();
    return this.nodes()
      .filter(({ self }) => self > 0)
      .map((node) => ({ node, microseconds: node.self }));
  }

  private nodeOf(stack: readonly Label[], maxNodes: number): CallNode | undefined {
    let node = this.root;
    for (const label of stack) {
      let child = node.children?.get(label);
      if (!child) {
        if (this.nodeCount >= maxNodes) return undefined;
        (node.children ??= new Map()).set(label, (child = this.newNode(label)));
      }
      node = child;
    }
    return node;
  }

  private newNode(label: Label): CallNode {
    return { id: ++this.nodeCount, label, children: undefined, self: 0 };
  }
}

export const childrenOf = ({ children }: CallNode): CallNode[] => [...(children?.values() ?? [])];
