import { Markup } from "./markup.js";

export const STYLE = new Markup(`
:root {
  color-scheme: light dark;
  --paper: light-dark(#fff, #16181d);
  --ink: light-dark(#1c2128, #e2e5ea);
  --faint: light-dark(#5d6673, #9aa3b0);
  --line: light-dark(#e2e5ea, #2e333c);
  --panel: light-dark(#f5f6f8, #1f232a);
  --call: light-dark(#2f6fde, #6ea2ff);
  --tool: light-dark(#17855a, #4cc793);
  --warn: light-dark(#9a6200, #e8b04a);
  --bad: light-dark(#c9302c, #ff7b76);
}
* { box-sizing: border-box; }
body {
  margin: 0; height: 100vh; display: flex; flex-direction: column;
  font: 14px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper);
}
h1, h2, h3, h4, p, pre, dl, dd { margin: 0; }
small, dt, summary, label, .branch, .head, .row.effects { color: var(--faint); }
small { font-size: 12px; font-weight: 400; }
a { color: inherit; }
em {
  margin-right: 6px; padding: 0 5px; border: 1px solid; border-radius: 8px;
  font-size: 11px; font-style: normal; color: var(--warn);
}
.bad { color: var(--bad); }
.text, pre { white-space: pre-wrap; overflow-wrap: anywhere; max-height: 32em; overflow: auto; unicode-bidi: isolate; }
pre, .tool-call, .message.tool .text { font: 12px/1.5 ui-monospace, monospace; }

header { padding: 12px 16px; border-bottom: 1px solid var(--line); display: grid; gap: 8px; }
header .text { max-height: 6em; }
h1 { font-size: 18px; }
h1, h3, td { overflow-wrap: anywhere; }
dl { display: flex; flex-wrap: wrap; gap: 4px 28px; }
dt { font-size: 12px; }
dd { font-size: 16px; font-weight: 600; }
td, th { padding: 1px 20px 1px 0; text-align: left; }
label { display: inline-block; margin-right: 16px; font-size: 12px; }

main { flex: 1; min-height: 0; display: grid; grid-template-columns: minmax(0, 6fr) minmax(0, 5fr); }
nav, #details { overflow: auto; }
nav { border-right: 1px solid var(--line); }
@media (max-width: 900px) {
  main { grid-template: minmax(0, 2fr) minmax(0, 3fr) / minmax(0, 1fr); }
  nav { border-bottom: 1px solid var(--line); }
}

.row {
  display: grid; grid-template-columns: minmax(120px, 5fr) minmax(60px, 4fr) 60px 104px 76px;
  gap: 8px; align-items: center; height: 26px; padding: 0 16px;
  font-size: 13px; font-variant-numeric: tabular-nums; text-decoration: none; white-space: nowrap;
  content-visibility: auto;
}
@media (max-width: 520px) {
  .row { grid-template-columns: minmax(0, 3fr) minmax(0, 1fr) 56px 64px; }
  .row > :nth-child(4) { display: none; }
}
.row > :nth-child(n + 3), .scale { text-align: right; }
a.row:hover, a.row:focus { background: var(--panel); }
.head { position: sticky; top: 0; z-index: 1; background: var(--paper); border-bottom: 1px solid var(--line); font-size: 12px; }
.label { overflow: hidden; text-overflow: ellipsis; padding-left: calc(var(--indent) * 14px); }
.label b { margin-right: 8px; }
.row.tools .label { color: var(--tool); }
.branch { padding: 5px 0 0 calc(16px + var(--indent) * 14px); font-size: 11px; border-top: 1px solid var(--line); }
.track { position: relative; height: 12px; }
.track i { position: absolute; height: 100%; min-width: 2px; border-radius: 2px; background: var(--faint); }
.track .call { background: var(--call); }
.track .tools { background: var(--tool); }
.track .failed { background: var(--bad); }
.track .waiting { background: var(--line); }
body:has(#calls-only:checked) .row.effects,
body:has(#trouble-only:checked) :is(a.row:not(.trouble), .branch) { display: none; }

h2 { padding: 8px 16px; font-size: 14px; background: var(--panel); border-block: 1px solid var(--line); }
h3 { font-size: 13px; }
h4 { font-size: 11px; font-weight: 600; color: var(--faint); text-transform: uppercase; }
article { display: grid; gap: 6px; padding: 10px 16px; grid-template-columns: minmax(0, 1fr); }
:target { outline: 2px solid var(--call); outline-offset: -2px; }
.message { padding: 2px 10px; border-left: 3px solid var(--line); }
.message.assistant { border-color: var(--call); }
.message.tool { border-color: var(--tool); }
.message.error { border-color: var(--bad); }
.tool-call b { color: var(--tool); }
.tries { margin: 0; font-size: 12px; overflow-wrap: anywhere; }
summary { cursor: pointer; font-size: 12px; }
img { max-width: min(100%, 320px); }
`);
