// A request's spans as rows on one scale of time. The bars are SVG, whose attributes a strict policy lets through.

import type { Span, Trace } from "../trace.js";
import { formatCount, formatTime } from "./amounts.js";
import { type Content, type Markup, markup } from "./html.js";

/** The style draws as many columns behind the bars. */
const COLUMNS = 5;
const ROUND_STEPS = [1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10];
const MAX_INDENT = 12;
const MAX_CROSSING_LINKS = 5;
const MIDDLE = "50%";

interface Row {
  readonly span: Span;
  readonly depth: number;
  /** The lines that cross it, from the end of a wait to what that waited for. `from` and `to` are parts of its height. */
  readonly links: { readonly time: number; readonly from: string; readonly to: string }[];
}

/** The time that one column stands for. */
function columnWidth(duration: number): number {
  const least = Math.max(duration, 0.05) / COLUMNS;
  const magnitude = 10 ** Math.floor(Math.log10(least));
  return magnitude * (ROUND_STEPS.find((step) => step * magnitude >= least) ?? 10);
}

/** Each span follows its parent, and its elder siblings' descendants. */
function rowsOf(spans: readonly Span[]): Row[] {
  const children = spans.map((): Span[] => []);
  for (const span of spans.slice(1).sort((one, other) => one.start - other.start)) children[span.parent!].push(span);
  const rows: Row[] = [];
  const add = (span: Span, depth: number): void => {
    rows.push({ span, depth, links: [] });
    for (const child of children[span.id]) add(child, depth + 1);
  };
  for (const span of children[0]) add(span, 0);
  return rows;
}

function addLinks(rows: readonly Row[]): void {
  const indexes = new Map(rows.map(({ span }, index) => [span.id, index]));
  for (const [index, { span }] of rows.entries()) {
    const other = span.awaited === undefined ? undefined : indexes.get(span.awaited);
    if (other === undefined || span.end === undefined) continue;
    const [first, last] = [Math.min(index, other), Math.max(index, other)];
    for (let at = first; at <= last; at++) {
      const { links } = rows[at];
      // Waits for a thousand threads would otherwise draw half a million lines.
      const link = { time: span.end, from: at === first ? MIDDLE : "0", to: at === last ? MIDDLE : "100%" };
      if (links.length < MAX_CROSSING_LINKS || at === first || at === last) links.push(link);
    }
  }
}

const isInstant = ({ kind }: Span): boolean => kind === "log" || kind === "error" || kind === "note";

function chart({ span, links }: Row, end: number, scale: number): Markup {
  const percent = (time: number): string => `${((time / scale) * 100).toFixed(2)}%`;
  const bar = (type: string, from: number, to: number): Markup =>
    markup`<rect class="${type}" x="${percent(from)}" width="${percent(Math.max(to - from, 0))}"/>`;
  const shapes = isInstant(span)
    ? markup`<circle cx="${percent(span.start)}" cy="50%" r="3.5"/>`
    : [bar("bar", span.start, end), span.turns.map(([from, to]) => bar("turn", from, to))];
  const lines = links.map(({ time, from, to }) => {
    const x = percent(time);
    const isEnd = from === MIDDLE || to === MIDDLE;
    const dot = isEnd && markup`<circle class="joint" cx="${x}" cy="50%" r="3"/>`;
    return markup`<line x1="${x}" x2="${x}" y1="${from}" y2="${to}"/>${dot}`;
  });
  return markup`<svg aria-hidden="true">${shapes}${lines}</svg>`;
}

function outcomeOf({ result, bytes, end }: Span, { state }: Trace): string {
  if (end === undefined && state === "running") return "running";
  return result || (bytes === undefined ? "" : formatCount(bytes, "byte"));
}

function particulars(span: Span, trace: Trace): Markup {
  const awaited = span.awaited === undefined ? undefined : trace.spans[span.awaited];
  const field = (name: string, value: string | false | undefined): Content =>
    value && markup`<dt>${name}</dt><dd>${value}</dd>`;
  return markup`<dl>${[
    field(span.name, span.text),
    field("Result", outcomeOf(span, trace)),
    field("Waited for", awaited && (awaited.text || awaited.name)),
    field("Began at", formatTime(span.start)),
    field("Lua ran for", span.busy > 0 && formatTime(span.busy)),
    field("Place", span.places.join("\ncalled from ")),
  ]}</dl>`;
}

function renderRow(row: Row, trace: Trace, scale: number): Markup {
  const { span, depth } = row;
  const end = span.end ?? trace.duration;
  const outcome = outcomeOf(span, trace);
  const indent = Array.from({ length: Math.min(depth, MAX_INDENT) }, () => markup`<i></i>`);
  return markup`<details class="row ${span.kind}${span.hasFailed && " failed"}" id="span-${span.id}">
<summary id="span-${span.id}-title"><span class="label">${indent}<span class="name">${span.name}${span.count > 1 && ` ×${span.count}`}</span>
<span class="text">${span.text}</span> ${outcome && markup`<span class="result">${outcome}</span>`}</span>
<span class="place"><bdi>${span.places[0]}</bdi></span>
<span class="time">${!isInstant(span) && formatTime(end - span.start)}</span>${chart(row, end, scale)}</summary>
${particulars(span, trace)}</details>`;
}

export function renderWaterfall(trace: Trace): Markup {
  const rows = rowsOf(trace.spans);
  if (rows.length === 0) return markup`<p class="absent">No handler took this request.</p>`;
  const width = columnWidth(trace.duration);
  const ticks = Array.from({ length: COLUMNS }, (_, index) => markup`<span>${formatTime(width * (index + 1))}</span>`);
  addLinks(rows);
  return markup`<section class="waterfall" aria-label="Waterfall">
<div class="axis" aria-hidden="true"><div>${ticks}</div></div>
${rows.map((row) => renderRow(row, trace, width * COLUMNS))}
<p class="legend">The solid part of a phase or a thread is its Lua running. A dashed line joins a wait to what ended it.</p>
</section>`;
}
