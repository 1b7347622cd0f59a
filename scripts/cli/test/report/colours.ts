import type { Bytes } from "../../../../runtime/vm/index.js";
import type { Status } from "./recorder.js";

const COLOURS: Readonly<Record<Status, number>> = { passed: 32, failed: 31, error: 35, pending: 33, listed: 0 };

export type Paint = (status: Status, text: Bytes) => Bytes;

export const inColour: Paint = (status, text) => `\x1b[${COLOURS[status]}m${text}\x1b[0m`;

export const plain: Paint = (_status, text) => text;
