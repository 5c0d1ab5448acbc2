/**
 * A journal as one HTML page. It has no script, and its policy lets it load nothing, so a model's
 * text could do nothing there even if it were not escaped.
 */
import { usageOf, type Charge } from "../../ai/index.js";
import type { Recording } from "../../journal/recording.js";
import { count } from "../../support/words.js";
import { details } from "./conversations.js";
import { amount, cost, duration, modelName, tokenCount, tokens, triesOf } from "./figures.js";
import { markup, Markup } from "./markup.js";
import { numberIn, stepsOf, textIn, type TimelineStep } from "./steps.js";
import { timeline } from "./timeline.js";

/** How every page starts, which tells one from a file that must not be replaced. */
export const PAGE_START =
  '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="generator" content="aifx view">';

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const ENDINGS = {
  done: "finished",
  exited: "exited",
  failed: "failed",
  interrupted: "was interrupted",
};

export function renderPage(recording: Recording): string {
  const steps = stepsOf(recording);
  const title = recording.header ? textIn(recording.header.script) : "An empty journal";
  const rest = markup`<meta name="viewport" content="width=device-width"><meta http-equiv="Content-Security-Policy" content="${POLICY}"><title>${title}</title><style>${STYLE}</style></head>
<body>${heading(title, recording, steps)}<main><nav aria-label="Timeline">${timeline(steps)}</nav><div id="details">${details(steps)}</div></main></body></html>`;
  return `${PAGE_START}${rest.text}\n`;
}

function heading(
  title: string,
  { header, ending, wasted, effects }: Recording,
  steps: readonly TimelineStep[],
): Markup {
  const calls = steps.filter((step) => step.kind === "call");
  const charges = [
    ...[...effects.values()].flatMap(({ finish }) => finish?.outcome.charges ?? []),
    ...wasted,
  ];
  const usage = usageOf(charges);
  const tries = calls.flatMap(triesOf);
  const first = steps.reduce((least, { start }) => Math.min(least, start), Infinity);
  const last = steps.reduce((most, { end }) => Math.max(most, end), -Infinity);
  const figures = {
    Time: duration(Math.max(0, last - first)),
    Calls: amount(calls.length),
    Failed: amount(calls.filter(({ error }) => error).length),
    Retries: amount(tries.filter(({ after }) => after === "retry").length),
    Fallbacks: amount(tries.filter(({ after }) => after === "fallback").length),
    "Tokens in": tokenCount(usage, "inputTokens"),
    "From cache": `${Math.round(100 * usage.cacheHitRate)}%`,
    "Tokens out": tokenCount(usage, "outputTokens"),
    Cost: cost(charges),
  };
  const began = new Date(numberIn(header?.at) || NaN).toJSON()?.replace(/T(.{8}).*/, " $1 UTC");
  const outcome = ending ? ENDINGS[ending.status] : "was killed, or is still running";
  return markup`<header>${[
    markup`<h1>${title} <small>${[began, `the run ${outcome}`].filter(Boolean).join(" · ")}</small></h1>`,
    ending?.fault && markup`<p class="bad text">${ending.fault.code}: ${ending.fault.message}</p>`,
    markup`<dl>${Object.entries(figures).map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`,
    wasted.length > 0 && markup`<small>${wastedText(wasted)}</small>`,
    charges.length > 0 && byModel(charges),
    markup`<div><label><input type="checkbox" id="calls-only"> Only calls and tools</label><label><input type="checkbox" id="trouble-only"> Only failures, retries and fallbacks</label></div>`,
  ]}</header>`;
}

/** Why the totals are more than the timeline's rows add up to. */
function wastedText(wasted: readonly Charge[]): string {
  return `Tokens and cost include ${count(wasted.length, "request")} (${cost(wasted)}) of calls that were cut off, or done again on resuming.`;
}

function byModel(charges: readonly Charge[]): Markup {
  const groups = new Map<string, Charge[]>();
  for (const charge of charges) {
    const name = modelName(charge);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(charge);
  }
  const rows = [...groups].map(
    ([name, own]) =>
      markup`<tr><td>${name}</td><td>${amount(own.length)}</td><td>${tokens(own)}</td><td>${cost(own)}</td></tr>`,
  );
  return markup`<details><summary>By model</summary><table><tr><th>Model</th><th>Requests</th><th>Tokens</th><th>Cost</th></tr>${rows}</table></details>`;
}

const STYLE = new Markup(`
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
