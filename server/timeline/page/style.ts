export const STYLE = `
:root {
  color-scheme: light dark;
  --ground: light-dark(#fff, #16181d);
  --panel: light-dark(#f5f6f8, #1d2027);
  --ink: light-dark(#1c2128, #dfe3ea);
  --faint: light-dark(#5c6570, #9aa3b0);
  --rule: light-dark(#e1e4e9, #2f343e);
  --chosen: light-dark(#e2ebfb, #26344d);
  --blue: light-dark(#1f5fc9, #76a9ff);
  --green: light-dark(#187a3c, #5fcf86);
  --red: light-dark(#c4232d, #ff7f85);
  --amber: light-dark(#946000, #e8b34b);
  --violet: light-dark(#7a3fc7, #c09bff);
  --teal: light-dark(#087482, #4fcbd9);
  --pink: light-dark(#b52f7d, #f58fc8);
  --mono: ui-monospace, "DejaVu Sans Mono", monospace;
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
:focus-visible { outline: 2px solid var(--blue); outline-offset: -2px; }
body {
  display: grid; grid-template: 100% / 15.5rem minmax(0, 1fr); height: 100dvh; margin: 0;
  font: 13px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--ground);
}
h1, h2 { margin: 0; font-size: 15px; }
h2 { overflow-wrap: anywhere; max-height: 6em; overflow-y: auto; }
small, footer, .legend, .absent, dt { color: var(--faint); }
kbd { padding: 0 3px; border: 1px solid var(--rule); border-radius: 3px; font-family: var(--mono); }
.good { color: var(--green); }
.bad { color: var(--red); }
.status { font-weight: 600; white-space: nowrap; }
.notice { margin: 8px 12px; color: var(--amber); }
.absent { margin: 3rem 1rem; text-align: center; }

aside { display: flex; flex-direction: column; min-height: 0; background: var(--panel); border-right: 1px solid var(--rule); }
header { display: flex; flex-wrap: wrap; align-items: baseline; gap: 2px 10px; padding: 12px; }
aside header { justify-content: space-between; }
#newest { color: var(--blue); font-size: 12px; }
#filter {
  margin: 0 12px 8px; padding: 4px 8px; border: 1px solid var(--rule); border-radius: 5px;
  font: inherit; color: inherit; background: var(--ground);
}
nav { flex: 1; overflow-y: auto; }
ol { margin: 0; padding: 0; list-style: none; }
nav a {
  display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 0 8px; padding: 6px 12px;
  border-top: 1px solid var(--rule); color: inherit; text-decoration: none;
}
nav small { grid-column: 1 / -1; }
nav a:hover, .row > summary:hover, .row[open] { background: color-mix(in srgb, var(--chosen) 50%, transparent); }
nav a[aria-current="true"] { background: var(--chosen); }
footer { padding: 8px 12px; border-top: 1px solid var(--rule); font-size: 10px; }
.target, .text, .result, .place, .name { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }

main { overflow-y: auto; padding-bottom: 1rem; scroll-padding-top: 24px; }
.axis, .row > summary { display: grid; grid-template-columns: minmax(0, 42fr) minmax(0, 19fr) 4.2rem minmax(0, 36fr); gap: 0 10px; padding: 0 12px; }
.axis { position: sticky; top: 0; z-index: 1; border-bottom: 1px solid var(--rule); background: var(--ground); }
.axis div { grid-column: -2; display: grid; grid-template-columns: repeat(5, 20%); font-size: 10px; color: var(--faint); }
.axis span { padding: 2px 3px 2px 0; border-right: 1px solid var(--rule); text-align: right; white-space: nowrap; }
.row > summary { align-items: center; line-height: 22px; cursor: pointer; list-style: none; }
.row > summary::-webkit-details-marker { display: none; }
.label { display: flex; min-width: 0; overflow: hidden; }
.label i { flex: none; width: 10px; margin-left: 2px; border-left: 1px solid var(--rule); }
.name { flex: none; max-width: 100%; margin-right: 6px; color: var(--hue); }
.text { flex: 0 1 auto; }
.result { flex: 0 3 auto; min-width: 3.2em; margin-left: 6px; color: var(--faint); }
.result::before { content: "→ "; }
.failed .result, .error .text { color: var(--red); }
.place { direction: rtl; text-align: left; font: 11px/22px var(--mono); color: var(--faint); }
.time { text-align: right; font-size: 12px; font-variant-numeric: tabular-nums; white-space: nowrap; }
svg {
  width: 100%; height: 22px; overflow: visible; fill: var(--hue);
  background: linear-gradient(to left, var(--rule) 1px, transparent 0) 0 0 / 20% 100%;
}
rect { y: 6px; height: 10px; rx: 2px; stroke: var(--hue); }
line { stroke: var(--ink); stroke-dasharray: 3 2.5; }
.phase, .thread { .bar { fill-opacity: 0.2; stroke-opacity: 0.45; } .name { font-weight: 600; } }
.wait .bar { fill-opacity: 0.12; }
.joint { fill: var(--ink); }
.turn { rx: 0; }
.phase { --hue: var(--blue); }
.thread { --hue: var(--violet); }
.capture { --hue: var(--green); }
.redis { --hue: var(--pink); }
.socket, .upstream { --hue: var(--teal); }
.sleep { --hue: var(--amber); }
.wait, .note, .log { --hue: var(--faint); }
.error, .failed svg { --hue: var(--red); }
dl { display: grid; grid-template-columns: fit-content(35%) minmax(0, 1fr); gap: 2px 14px; margin: 0; padding: 6px 12px 10px 28px; }
dt { overflow-wrap: anywhere; }
dd { margin: 0; font: 12px/1.55 var(--mono); white-space: pre-wrap; overflow-wrap: anywhere; tab-size: 2; }
.legend { margin: 0; padding: 8px 12px; border-top: 1px solid var(--rule); font-size: 11px; }
.headers > summary { padding: 3px 12px; cursor: pointer; }

@media (min-width: 44.01rem) {
  .row > summary:has(bdi:empty) { .label { grid-column: span 2; } .place { display: none; } }
}
@media (max-width: 62rem) {
  body { grid-template: fit-content(35%) minmax(0, 1fr) / 100%; }
  aside { border-right: 0; border-bottom: 1px solid var(--rule); max-height: 35dvh; }
  footer { display: none; }
}
@media (max-width: 44rem) {
  .axis, .row > summary { grid-template-columns: minmax(0, 1fr) 3.6rem minmax(0, 1.6fr); gap: 0 6px; }
  .label { grid-column: 1 / -1; }
  .row { border-bottom: 1px solid var(--rule); }
}`;
