// How nginx itself escapes text: for a URL, which is stricter than `ngx.escape_uri`, for HTML and for JSON.

import { percentEncode } from "../../runtime/codec/hex.js";
import type { Bytes } from "../../runtime/vm/index.js";

export const escapePath = (path: Bytes): Bytes => path.replace(/[\0- "#%<>?\\^`{|}\x7f-\xff]/g, percentEncode);

export const escapeArgument = (text: Bytes): Bytes => escapePath(text).replace(/[&+;]/g, percentEncode);

/** What `rewrite` does to a redirect's URL: it decodes the characters from `&` to `~`, as far as the first `?`. */
export function unescapeRedirect(url: Bytes): Bytes {
  const [, path, query = ""] = /^(.*?)(?:(?:\?|%3f)(.*))?$/is.exec(url) ?? [];
  const decoded = path.replace(/%(2[6-9a-f]|[3-6][\da-f]|7[\da-e])/gi, (escape) => decodeURIComponent(escape));
  return path === url ? decoded : `${decoded}?${query}`;
}

/** Leaves only what no part of a URL gives a meaning. */
export const escapeComponent = (text: Bytes): Bytes => text.replace(/[^\w.~-]/g, percentEncode);

const ENTITIES: Readonly<Record<string, Bytes>> = { "<": "&lt;", ">": "&gt;", "&": "&amp;", '"': "&quot;" };

export const escapeHtml = (text: Bytes): Bytes => text.replace(/[<>&"]/g, (character) => ENTITIES[character]);

/** For the inside of a JSON string. */
export const escapeJson = (text: Bytes): Bytes =>
  JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\(?:u00(..)|.)/g, (all, code?: string) => (code ? `\\u00${code.toUpperCase()}` : all));
