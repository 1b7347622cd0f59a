// Remembers the secrets that a request has shown, to hide them wherever else they turn up.

import { escapeUri, unescapeUri } from "../../../runtime/codec/uri.js";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import { type Bytes, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import { type Clip, copyOf, MAX_TEXT, printable } from "./clip.js";
import { isSecretName, type Range, secretRanges } from "./secret-patterns.js";

export const HIDDEN = "[hidden]";

/** Anything shorter would be found all over ordinary text. */
const MIN_LENGTH = 4;
const MAX_SECRETS = 500;
/** How many a worker keeps for its later requests. */
const MAX_SHARED = 200;

/** Flags often have a secret's name, as Access-Control-Allow-Credentials has. */
const FLAG = /^(true|false|null|none)$/i;
const COOKIE_ATTRIBUTE = /^\s*(path|domain|expires|max-age|samesite|priority)$/i;

function fromJson(text: Bytes): Bytes {
  try {
    return encodeUtf8(JSON.parse(`"${decodeUtf8(text)}"`) as string);
  } catch {
    return text;
  }
}

/** The ways in which a handler may come to write a value. */
function spellingsOf(value: Bytes): Bytes[] {
  const plain = [value, unescapeUri(value), unescapeUri(value, "keep"), fromJson(value)];
  return plain.flatMap((text) => [text, escapeUri(text), JSON.stringify(text).slice(1, -1).replaceAll("/", "\\/")]);
}

/** The secrets within a secret: a cookie's values, a scheme's credentials, a user's password. */
function partsOf(value: Bytes): Bytes[] {
  const [, scheme, credentials] = /^(basic|bearer|token) +(\S+)/i.exec(value) ?? ["", "", value];
  const login = scheme.toLowerCase() === "basic" ? Buffer.from(credentials, "base64").toString("latin1") : credentials;
  const fields = value.split(/[;,]/).flatMap((field) => {
    const equals = field.indexOf("=");
    const isValue = equals > 0 && !COOKIE_ATTRIBUTE.test(field.slice(0, equals));
    return isValue ? [field.slice(equals + 1).replace(/^\s*"?|"$/g, "")] : [];
  });
  return [value, credentials, login.slice(login.indexOf(":") + 1), ...fields];
}

function occurrences({ text, cut }: Clip, secret: Bytes): Range[] {
  const ranges: Range[] = [];
  for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
    ranges.push([at, at + secret.length]);
  }
  if (cut === 0) return ranges;
  // The cut may have gone through it.
  const from = Math.max(text.length - secret.length, 0);
  for (let at = text.indexOf(secret[0], from); at >= 0; at = text.indexOf(secret[0], at + 1)) {
    if (secret.startsWith(text.slice(at))) return [...ranges, [at, text.length]];
  }
  return ranges;
}

function masked(text: Bytes, ranges: Range[]): Bytes {
  let shown = "";
  let done = -1;
  for (const [start, end] of ranges.sort(([one], [other]) => one - other)) {
    if (start > done) shown += text.slice(Math.max(done, 0), start) + HIDDEN;
    done = Math.max(done, end);
  }
  return shown + text.slice(Math.max(done, 0));
}

export class Secrets {
  /** There were too many to remember, so no text of the request is safe to show. */
  isOverrun = false;
  private readonly values = new Set<Bytes>();
  private readonly spellings = new Set<Bytes>();

  /** `shared` has the latest of all the worker's requests: a pooled connection logs in during only one of them. */
  constructor(private readonly shared: Set<Bytes>) {}

  add(secret: Bytes): void {
    for (const part of partsOf(secret)) {
      if (part.length < MIN_LENGTH || FLAG.test(part) || this.values.has(part.slice(0, MAX_TEXT))) continue;
      this.isOverrun ||= this.values.size === MAX_SECRETS;
      if (this.isOverrun) return;
      const value = copyOf(part.slice(0, MAX_TEXT));
      this.values.add(value);
      for (const spelling of spellingsOf(value)) if (spelling.length >= MIN_LENGTH) this.remember(spelling);
    }
  }

  /** Adds those that a URL, a form, JSON or the head of an HTTP message shows to be secrets. */
  addFrom(text: Bytes): void {
    for (const [start, end] of secretRanges(text)) {
      const secret = text.slice(start, end);
      this.add(secret);
      const decoded = unescapeUri(secret);
      if (decoded !== secret) for (const range of secretRanges(decoded)) this.add(decoded.slice(...range));
    }
  }

  addHeaders(headers: HeaderList): void {
    headers.forEach((value, name) => (isSecretName(name) ? this.add(value) : this.addFrom(value)));
  }

  /** The text as the page may have it. */
  hide(clip: Clip): string {
    const { text, cut } = clip;
    if (this.isOverrun && text !== "") return HIDDEN;
    const ranges = secretRanges(text, cut > 0);
    if (text.length >= MIN_LENGTH) {
      for (const secret of this.spellings) ranges.push(...occurrences(clip, secret));
      for (const secret of this.shared) if (!this.spellings.has(secret)) ranges.push(...occurrences(clip, secret));
    }
    return printable(masked(text, ranges)) + (cut > 0 ? ` [${cut} more bytes]` : "");
  }

  private remember(spelling: Bytes): void {
    const { shared } = this;
    this.spellings.add(spelling);
    shared.delete(spelling);
    shared.add(spelling);
    if (shared.size > MAX_SHARED) shared.delete(shared.values().next().value!);
  }
}
