import { backslashEncode } from "../../runtime/codec/hex.js";

/** A name from the user's files must not move the cursor, or pass for a line of its own. */
export const escapeControls = (text: string): string => text.replace(/[\0-\x1f\x7f]/g, backslashEncode);

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
