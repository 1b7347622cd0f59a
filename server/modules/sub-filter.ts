import { lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { list, scalar, words } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { flag, lowerCaseText } from "../config/values.js";
import { hasTypeIn } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { BodyFilter, markBodyChanged } from "../core/filter.js";
import { type Conf, defineModule } from "../core/module.js";
import { expand } from "../core/variables.js";

function readPair(reading: Reading): { readonly search: Template; readonly replacement: Template }[] {
  const [search, replacement] = reading.args;
  if (search === "") throw reading.mistake("empty search pattern");
  return [{ search: reading.template(search), replacement: reading.template(replacement) }];
}

const directives = {
  sub_filter: list(
    "A text to find, in any case, and its replacement. Both may hold variables.",
    { args: [2, 2] },
    readPair,
  ),
  sub_filter_once: scalar("Replaces each text only where it first occurs.", flag, true),
  sub_filter_types: words("The types to work on, beside HTML.", lowerCaseText, []),
  sub_filter_last_modified: scalar("Keeps `Last-Modified`, and `ETag` as a weak one.", flag, false),
};

interface Search {
  /** In lower case. */
  readonly text: Bytes;
  /** Its variables are filled in at its first use. */
  replacement: Template;
  /** Where it next occurs in the piece at hand, or may begin at its end. */
  at: number;
}

/** From `from` on, where the text first lies within the piece, or else runs over its end; else the piece's length. */
function find(piece: Bytes, text: Bytes, from: number, isLast: boolean): number {
  const whole = piece.indexOf(text, from);
  if (whole >= 0 || isLast) return whole >= 0 ? whole : piece.length;
  let at = Math.max(from, piece.length - text.length + 1);
  while (at < piece.length && !text.startsWith(piece.slice(at))) at++;
  return at;
}

/** The earliest match wins, and of two that begin together the one that is listed first. */
class Replacer extends BodyFilter {
  /** The end of the last piece, which may be the beginning of a match. */
  private held: Bytes = "";

  constructor(
    private readonly exchange: Exchange,
    private searches: Search[],
    private readonly once: boolean,
  ) {
    super();
  }

  override write(chunk: Bytes): boolean {
    const ready = this.replace(chunk, false);
    return ready === "" || this.next.write(ready);
  }

  override end(last: Bytes): boolean {
    return this.next.end(this.replace(last, true));
  }

  private replace(chunk: Bytes, isLast: boolean): Bytes {
    if (this.searches.length === 0) return chunk;
    const piece = this.held + chunk;
    const lowered = lowerCase(piece);
    let ready = "";
    let from = 0;
    this.held = "";
    for (const search of this.searches) search.at = -1;
    while (this.searches.length > 0) {
      for (const search of this.searches) if (search.at < from) search.at = find(lowered, search.text, from, isLast);
      const first = this.searches.reduce((one, other) => (other.at < one.at ? other : one));
      ready += piece.slice(from, first.at);
      from = first.at + first.text.length;
      if (from > piece.length) {
        this.held = piece.slice(first.at);
        return ready;
      }
      ready += first.replacement = expand(this.exchange, first.replacement);
      if (this.once) this.searches = this.searches.filter((search) => search !== first);
    }
    return ready + piece.slice(from);
  }
}

function substitute(exchange: Exchange, conf: Conf<typeof directives>): Replacer | undefined {
  const { headers } = exchange.request.response;
  if (headers.get("Content-Length") === "0" || !hasTypeIn(exchange, conf.sub_filter_types)) return undefined;
  const searches = conf.sub_filter
    .map(({ search, replacement }) => ({ text: lowerCase(expand(exchange, search)), replacement, at: -1 }))
    .filter(({ text }) => text !== "");
  if (searches.length === 0) return undefined;
  markBodyChanged(headers);
  if (!conf.sub_filter_last_modified) for (const name of ["Last-Modified", "ETag"]) headers.delete(name);
  return new Replacer(exchange, searches, conf.sub_filter_once);
}

export const subFilter = defineModule({
  name: "Substitution",
  summary: "Replaces texts in a response's body as it passes.",
  directives,
  filters: {
    content: (conf) => (conf.sub_filter.length > 0 ? (exchange) => substitute(exchange, conf) : undefined),
  },
});
