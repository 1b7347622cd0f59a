// The whole page: the list of requests, and one of them in full.

import { type Header, MAX_REQUESTS, type Trace } from "../trace.js";
import { formatCount, formatTime } from "./amounts.js";
import { type Content, Markup, markup } from "./html.js";
import { SCRIPT } from "./script.js";
import type { Entry, Store } from "./store.js";
import { STYLE } from "./style.js";
import { renderWaterfall } from "./waterfall.js";

const timeOfDay = ({ startTime }: Trace): string => new Date(startTime).toTimeString().slice(0, 8);

function status({ state, spans: [request] }: Trace): Markup {
  const tone = request.hasFailed || state === "lost" ? "bad" : /^[1-3]/.test(request.result) ? "good" : "";
  return markup`<span class="status ${tone}">${state === "ended" ? request.result : state}</span>`;
}

function facts(trace: Trace): Markup {
  const errors = trace.spans.filter(({ kind }) => kind === "error").length;
  const worker = trace.worker !== undefined && ` · worker ${trace.worker}`;
  const problems = errors > 0 && markup` · <b class="bad">${formatCount(errors, "error")}</b>`;
  return markup`<small>${timeOfDay(trace)} · ${formatTime(trace.duration)}${worker}${problems}</small>`;
}

function listItem({ id, trace }: Entry, isShown: boolean): Markup {
  return markup`<li><a id="request-${id}" href="?request=${id}" aria-current="${`${isShown}`}">
<span class="target">${trace.spans[0].text}</span> ${status(trace)} ${facts(trace)}</a></li>`;
}

function headerTable(id: string, title: string, headers: readonly Header[]): Content {
  const rows = headers.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>`);
  return (
    rows.length > 0 &&
    markup`<details class="headers" id="${id}"><summary id="${id}-title">${title}</summary><dl>${rows}</dl></details>`
  );
}

function notices({ dropped, state, hasTooManySecrets }: Trace): Content {
  return [
    state === "lost" && "Its worker ended before it did. This is the last that was heard of it.",
    hasTooManySecrets && "All of its text is hidden: it has more secrets than can be remembered.",
    dropped.spans > 0 && `${formatCount(dropped.spans, "later row")} dropped: the request has more than is kept.`,
    dropped.turns > 0 && `${formatCount(dropped.turns, "later run")} of Lua not drawn.`,
    dropped.headers > 0 && `${formatCount(dropped.headers, "header")} dropped.`,
  ].map((notice) => notice && markup`<p class="notice">${notice}</p>`);
}

function details({ trace }: Entry): Markup {
  return markup`<header><h2>${trace.spans[0].text}</h2> ${status(trace)} ${facts(trace)}</header>
${notices(trace)}${renderWaterfall(trace)}
${headerTable("request-headers", "Request headers", trace.requestHeaders)}
${headerTable("response-headers", "Response headers", trace.responseHeaders)}`;
}

/** With no `wanted` id, it shows the newest request. */
export function renderPage(store: Store, wanted: string | null): string {
  const entries = store.newestFirst;
  const shown = wanted === null ? entries[0] : entries.find(({ id }) => `${id}` === wanted);
  const absence =
    wanted === null ? "No request yet. Send one, and it will appear here." : "That request is no longer kept.";
  const dropped = `${formatCount(store.dropped, "other request")} dropped: ${MAX_REQUESTS} are kept.`;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Timeline</title>
<style>${new Markup(STYLE)}</style>
<aside>
<header><h1>Timeline</h1> <a id="newest" href="?">Follow the newest</a></header>
<input id="filter" type="search" placeholder="Filter" aria-label="Filter the requests">
<p id="offline" class="notice" role="status" hidden>The server does not answer. A new start has a new address.</p>
<nav aria-label="Requests"><ol>${entries.map((entry) => listItem(entry, entry === shown))}</ol>
${store.dropped > 0 && markup`<p class="notice">${dropped}</p>`}</nav>
<footer><kbd>j</kbd> <kbd>k</kbd> requests · <kbd>↓</kbd> <kbd>↑</kbd> rows · <kbd>/</kbd> filter</footer>
</aside>
<main data-request="${shown?.id}">${shown ? details(shown) : markup`<p class="absent">${absence}</p>`}</main>
<script type="module">${new Markup(SCRIPT)}</script>
</html>
`.source;
}
