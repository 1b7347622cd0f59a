import type { ProfileLink } from "../../../runtime/vm/index.js";

export enum Order {
  Collect,
  /** Write the file as it stands, and go on. */
  Save,
  Finish,
}

export enum Outcome {
  Pending,
  Written,
  Failed,
}

/** What the collector's thread is started with. It has no event loop, so it is steered through shared memory. */
export interface CollectorData {
  /** The file as the user wrote it, and its absolute path. */
  readonly name: string;
  readonly path: string;
  readonly link: ProfileLink;
  /** Whether the command ends by itself at a signal, as a server does. If not, the collector sees to Ctrl-C. */
  readonly handlesSignals: boolean;
  /** Each holds one number. */
  readonly order: Int32Array;
  readonly outcome: Int32Array;
}
